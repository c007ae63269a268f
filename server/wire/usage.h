// The `usage` object of an answer, as far as every format has it in common.
#pragma once

#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"
#include "server/wire/json.h"

namespace reprise::server {

// 0 if `count` is missing, or so large that it must be a fault.
int64_t TokenCount(const JsonValue& count);

// A quick test, without parsing. If it is false, WithoutCost would change nothing in `json`.
bool MayStateCost(absl::string_view json);

// Some gateways say in `usage` what they charged. This is `usage` for a caller who was not charged.
std::string WithoutCost(const JsonValue& usage);

// `json` with 0 for each number in its `usage`, and in that of any object at its top. All else
// stays byte for byte.
std::string WithZeroUsage(absl::string_view json);

}  // namespace reprise::server
