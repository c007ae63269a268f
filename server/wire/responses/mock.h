#pragma once

#include "server/wire/mock_dialect.h"

namespace reprise::server::responses {

// The mock's completions, as OpenAI would send them.
const MockDialect& Mock();

}  // namespace reprise::server::responses
