// Messages as the JSON that the admin port and the verbs' --json give.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "google/protobuf/message.h"

namespace reprise {

// One line. It is protobuf's own mapping, made to suit jq and JavaScript: fields keep their names
// from the .proto and appear even when zero, 64-bit integers are numbers, and an enumerator is its
// lower-case name without the prefix, so OUTCOME_EXACT is "exact".
std::string ToJson(const google::protobuf::Message& message);

// By protobuf's own mapping. An unknown field is an error.
absl::Status FromJson(absl::string_view json, google::protobuf::Message& message);

}  // namespace reprise
