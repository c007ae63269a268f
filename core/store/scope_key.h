#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "core/base/digest.h"
#include "core/base/mutex.h"

namespace reprise {

// The secret under which requests are hashed into addresses. Records are useful only under the key
// that made them, so the key travels with the data: a generated one is kept in the data folder, in
// Redis and in exports. One that the operator supplied is written nowhere. Thread-safe.
class ScopeKey {
 public:
  static constexpr size_t kMinLength = 16;

  // Generates a key if `supplied` is empty.
  explicit ScopeKey(absl::string_view supplied = "");

  // Its copies follow Adopt.
  const KeyedHash& hash() const { return hash_; }
  std::string id() const { return IdOf(hash_); }
  // Nullopt if the operator supplied it.
  std::optional<std::string> generated() const;

  // Replaces a generated key by another. Whatever the engine holds can no longer be found.
  void Adopt(absl::string_view secret);

  // Tells keys apart without revealing them.
  static std::string IdOf(const KeyedHash& hash);

 private:
  mutable Mutex mutex_;
  std::optional<std::string> generated_ ABSL_GUARDED_BY(mutex_);
  KeyedHash hash_;
};

}  // namespace reprise
