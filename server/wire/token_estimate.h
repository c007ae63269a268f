#pragma once

#include <cstdint>

#include "absl/strings/string_view.h"

namespace reprise::server {

// A rough count, for what the upstream did not or has not yet counted: four bytes of UTF-8 a token.
inline int64_t EstimateTokens(absl::string_view text) {
  constexpr int64_t kBytesPerToken = 4;
  return (static_cast<int64_t>(text.size()) + kBytesPerToken - 1) / kBytesPerToken;
}

}  // namespace reprise::server
