#include "core/store/scope_key.h"

#include "absl/strings/escaping.h"

namespace reprise {
namespace {

constexpr int kGeneratedBytes = 32;

// As text, so that an operator can later supply the same key.
std::optional<std::string> GenerateUnless(absl::string_view supplied) {
  if (!supplied.empty()) return std::nullopt;
  return absl::BytesToHexString(RandomBytes(kGeneratedBytes));
}

}  // namespace

ScopeKey::ScopeKey(absl::string_view supplied)
    : generated_(GenerateUnless(supplied)), hash_(generated_.value_or(std::string(supplied))) {}

std::optional<std::string> ScopeKey::generated() const {
  const MutexLock lock(mutex_);
  return generated_;
}

void ScopeKey::Adopt(absl::string_view secret) {
  const MutexLock lock(mutex_);
  generated_ = std::string(secret);
  hash_.Rekey(secret);
}

std::string ScopeKey::IdOf(const KeyedHash& hash) { return hash.Of({"scope key id"}).Hex(); }

}  // namespace reprise
