// OpenAI's Responses API: POST /v1/responses.
#pragma once

#include "server/wire/wire_format.h"

namespace reprise::server::responses {

const WireFormat& Format();

}  // namespace reprise::server::responses
