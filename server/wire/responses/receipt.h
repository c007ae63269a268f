// What is kept of one replayed response: a JSON object with
//
//   same_prompt   as in its Handout
//   earlier       the upstream's own response that its input follows, if there is one
//   input         the caller's items, as a list, with none of the proxy's ids
//   echoes        the echoed fields of the caller's request
//   answer        the stored form
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/json.h"

namespace reprise::server::responses {

// As ReceiptDialect::WriteReceipt.
absl::StatusOr<std::string> ReceiptOf(absl::string_view request, absl::string_view parent_id,
                                      absl::string_view stored, bool same_prompt);

// The items that a request's `input` stands for.
std::vector<std::string> ItemsOf(const JsonValue& input);

}  // namespace reprise::server::responses
