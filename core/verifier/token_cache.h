#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/base/digest.h"
#include "core/base/lru_map.h"
#include "core/base/mutex.h"

namespace reprise {

// What the verifier needs of an embedding, at 140 bytes a token. Empty if the text is unreadable.
struct PackedTokens {
  std::vector<int32_t> ids;
  std::vector<uint32_t> word_ends;
  std::vector<int8_t> states;  // Compressed, and rounded row by row.
  std::vector<float> units;    // What 1 stands for in each row.
};

// The tokens of the texts that were used most lately, within a number of bytes. Thread-safe.
class TokenCache {
 public:
  explicit TokenCache(int64_t max_bytes);

  // Null if absent.
  std::shared_ptr<const PackedTokens> Find(absl::string_view text);
  void Add(absl::string_view text, std::shared_ptr<const PackedTokens> tokens);

 private:
  const int64_t max_bytes_;
  const KeyedHash hash_;
  Mutex mutex_;
  LruMap<Digest, std::shared_ptr<const PackedTokens>> tokens_ ABSL_GUARDED_BY(mutex_);
  int64_t bytes_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace reprise
