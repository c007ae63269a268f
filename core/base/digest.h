#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/string_view.h"

namespace reprise {

// 128 bits of a keyed cryptographic hash.
struct Digest {
  std::array<char, 16> data{};

  static std::optional<Digest> FromBytes(absl::string_view bytes);
  absl::string_view bytes() const { return {data.data(), data.size()}; }
  std::string Hex() const;

  friend auto operator<=>(const Digest&, const Digest&) = default;
  template <typename H>
  friend H AbslHashValue(H state, const Digest& digest) {
    return H::combine_contiguous(std::move(state), digest.data.data(), digest.data.size());
  }
};

// HMAC-SHA-256 under one secret key, cut to a Digest. Thread-safe and cheap to copy. Stored data
// is addressed by these digests, so the construction must never change.
class KeyedHash {
 public:
  explicit KeyedHash(absl::string_view key);

  // Each part is hashed with its length, so {"ab", "c"} and {"a", "bc"} differ.
  Digest Of(std::initializer_list<absl::string_view> parts) const;

  // Changes the key, for this object and every copy of it.
  void Rekey(absl::string_view key);

 private:
  struct Keys;
  std::shared_ptr<Keys> keys_;
};

// `count` bytes from the system's secure generator.
std::string RandomBytes(int count);

// A quick hash with no key. It is stored, so it must never change.
uint64_t StableHash(absl::string_view text);

// Plain SHA-256, as lower-case hex.
std::string Sha256Hex(absl::string_view text);

}  // namespace reprise
