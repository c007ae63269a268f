// Typed chat requests in the proxy's terms. Errors are InvalidArgument, and name the field.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "reprise/v1/chat.pb.h"
#include "server/tenancy/controls.h"

namespace reprise::server {

enum class Delivery : uint8_t { kWhole, kStreamed };

// The body that an OpenAI client would send for the same request. A stream's asks for usage.
absl::StatusOr<std::string> ToOpenAiJson(const v1::ChatRequest& request, Delivery delivery);

absl::StatusOr<Controls> ToControls(const v1::Controls& controls);

absl::StatusOr<EntryId> ToEntryId(absl::string_view field, absl::string_view text);
absl::StatusOr<Feedback> ToFeedback(const v1::FeedbackRequest& request);

}  // namespace reprise::server
