#pragma once

#include "server/wire/wire_format.h"

namespace reprise::server::messages {

// Anthropic's Messages API.
const WireFormat& Format();

}  // namespace reprise::server::messages
