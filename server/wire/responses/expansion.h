// Rewrites a request that names replayed responses, so that the upstream can answer it.
#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/receipt_dialect.h"

namespace reprise::server::responses {

// As ReceiptDialect::Expand. A `previous_response_id` becomes the items of that turn, at the start
// of the input. A reference becomes its item, and an item that is given whole loses its id.
absl::StatusOr<std::optional<ExpandedRequest>> ExpandIds(absl::string_view request,
                                                         ReceiptFinder find);

}  // namespace reprise::server::responses
