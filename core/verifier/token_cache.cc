#include "core/verifier/token_cache.h"

#include <iterator>
#include <limits>
#include <utility>

namespace reprise {
namespace {

int64_t BytesOf(const PackedTokens& tokens) {
  constexpr int64_t kOverhead = 256;
  return kOverhead + std::ssize(tokens.states) + (12 * std::ssize(tokens.ids));
}

}  // namespace

TokenCache::TokenCache(int64_t max_bytes)
    : max_bytes_(max_bytes), hash_("tokens"), tokens_(std::numeric_limits<size_t>::max()) {}

std::shared_ptr<const PackedTokens> TokenCache::Find(absl::string_view text) {
  const Digest key = hash_.Of({text});
  const MutexLock lock(mutex_);
  const auto* const found = tokens_.Find(key);
  return found != nullptr ? *found : nullptr;
}

void TokenCache::Add(absl::string_view text, std::shared_ptr<const PackedTokens> tokens) {
  const Digest key = hash_.Of({text});
  const MutexLock lock(mutex_);
  if (tokens_.Find(key) != nullptr) return;
  bytes_ += BytesOf(*tokens_.Put(key, std::move(tokens)));
  while (bytes_ > max_bytes_) {
    const auto [oldest, its_tokens] = *std::prev(tokens_.end());
    bytes_ -= BytesOf(*its_tokens);
    tokens_.Erase(oldest);
  }
}

}  // namespace reprise
