// gRPC's typed chat requests, as JSON. Errors are InvalidArgument, and name the field.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "reprise/v1/chat.pb.h"

namespace reprise::server::chat {

enum class Delivery : uint8_t { kWhole, kStreamed };

// The body that an OpenAI client would send for the same request.
absl::StatusOr<std::string> ToOpenAiJson(const v1::ChatRequest& request, Delivery delivery);

}  // namespace reprise::server::chat
