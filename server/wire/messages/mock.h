#pragma once

#include "server/wire/mock_dialect.h"

namespace reprise::server::messages {

// The mock's messages, as Anthropic would send them.
const MockDialect& Mock();

}  // namespace reprise::server::messages
