#pragma once

#include "server/wire/mock_dialect.h"

namespace reprise::server::chat {

// The mock's completions, as OpenAI would send them.
const MockDialect& Mock();

}  // namespace reprise::server::chat
