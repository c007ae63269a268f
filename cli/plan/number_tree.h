// JSON made of numbers, lists and objects, in which every value knows its line, so that an error
// found after parsing can still name it.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise::cli {

struct NumberTree {
  enum class Kind : uint8_t { kNumber, kList, kObject, kOther };

  Kind kind = Kind::kOther;
  int64_t line = 0;
  double number = 0;
  std::string key;  // In its parent, if that is an object.
  std::vector<NumberTree> children;
};

// Allows comments. Errors read "NAME:LINE: cause".
absl::StatusOr<NumberTree> ParseNumberTree(const std::string& text, absl::string_view name);

}  // namespace reprise::cli
