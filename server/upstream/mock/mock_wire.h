// The mock's completions as OpenAI would send them. This shares no code with the proxy's replaying
// of answers, so that each is a check on the other.
#pragma once

#include <string>
#include <vector>

#include "server/upstream/mock/mock_model.h"

namespace reprise::server {

std::string MockBody(const MockCompletion& completion);

// A stream of server-sent events, in one piece for each token. The choices advance together.
std::vector<std::string> MockStream(const MockCompletion& completion, bool include_usage);

}  // namespace reprise::server
