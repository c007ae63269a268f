// The API's paths, and the requests that the proxy answers from a receipt.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/receipt_dialect.h"

namespace reprise::server::responses {

// What follows "/responses" in a path of OpenAI's or Azure's. Nothing for any other path.
std::optional<absl::string_view> UnderResponses(absl::string_view path);

// As ReceiptDialect::Origin, Route and Reply.
std::string OriginOf(absl::string_view target);
std::optional<ReceiptRoute> RouteOf(absl::string_view method, absl::string_view target);
absl::StatusOr<ReceiptReply> ReplyTo(absl::string_view method, absl::string_view target,
                                     absl::string_view receipt);

}  // namespace reprise::server::responses
