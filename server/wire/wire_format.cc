#include "server/wire/wire_format.h"

#include "absl/strings/str_cat.h"
#include "server/wire/sse.h"
#include "server/wire/usage.h"

namespace reprise::server {

std::string WireFormat::ZeroUsage(absl::string_view json) const { return WithZeroUsage(json); }

std::string WireFormat::WordErrorEvent(const ApiError& error) const {
  std::string event;
  AppendSseEvent(event, WordError(error));
  return event;
}

absl::StatusOr<std::string> WireFormat::PlainRequest(absl::string_view /*body*/) const {
  return absl::UnimplementedError(absl::StrCat("cannot be loaded in the ", name(), " format"));
}

absl::StatusOr<std::string> WireFormat::WriteRequest(const OwnRequest& /*request*/) const {
  return absl::UnimplementedError(absl::StrCat("the ", name(), " format takes no question"));
}

absl::StatusOr<std::string> WireFormat::WriteAnswer(absl::string_view /*model*/,
                                                    absl::string_view /*text*/,
                                                    int64_t /*created*/) const {
  return absl::UnimplementedError(absl::StrCat("an answer in the ", name(), " format is not text"));
}

}  // namespace reprise::server
