#pragma once

#include "server/wire/wire_format.h"

namespace reprise::server::chat {

// OpenAI's chat completions, at its own path and at Azure's.
const WireFormat& Format();

}  // namespace reprise::server::chat
