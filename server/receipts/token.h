#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "core/base/digest.h"

namespace reprise::server {

// The parts of a receipt's token. The rest of it is random, so no two are alike or can be guessed.
struct Token {
  static constexpr size_t kGroupBytes = 8;

  // Tells this proxy and its replicas from other proxies, by their scope key.
  static std::string IssuerFor(const KeyedHash& hash);
  // Nothing if it is malformed, or is of a response that has no receipt.
  static std::optional<Token> Parse(absl::string_view text);

  // A new token each time.
  std::string Mint() const;

  std::string issuer;
  absl::Time issued_at;  // To the second.
  std::string group;     // Names the receipt, if several hits share it.
};

}  // namespace reprise::server
