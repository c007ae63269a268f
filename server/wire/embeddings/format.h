#pragma once

#include "server/wire/wire_format.h"

namespace reprise::server::embeddings {

// OpenAI's embeddings. A request matches only its exact repeat, with all of its inputs in order.
const WireFormat& Format();

}  // namespace reprise::server::embeddings
