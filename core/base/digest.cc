#include "core/base/digest.h"

// OpenSSL's EVP interface allocates on every call, and hashing is on the path of every hit. The
// plain SHA-256 state can be copied from the two keyed pads instead.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/rand.h>
#include <openssl/sha.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <list>

#include "absl/strings/escaping.h"
#include "core/base/log.h"
#include "core/base/mutex.h"

namespace reprise {
namespace {

using Sha256 = std::array<char, SHA256_DIGEST_LENGTH>;

Sha256 Finish(SHA256_CTX& state) {
  Sha256 sum;
  SHA256_Final(reinterpret_cast<unsigned char*>(sum.data()), &state);
  return sum;
}

Sha256 Sum(absl::string_view text) {
  SHA256_CTX state;
  SHA256_Init(&state);
  SHA256_Update(&state, text.data(), text.size());
  return Finish(state);
}

SHA256_CTX Padded(std::array<char, SHA256_CBLOCK> block, char pad) {
  for (char& byte : block) byte = static_cast<char>(byte ^ pad);
  SHA256_CTX state;
  SHA256_Init(&state);
  SHA256_Update(&state, block.data(), block.size());
  return state;
}

}  // namespace

std::optional<Digest> Digest::FromBytes(absl::string_view bytes) {
  Digest digest;
  if (bytes.size() != digest.data.size()) return std::nullopt;
  std::ranges::copy(bytes, digest.data.begin());
  return digest;
}

std::string Digest::Hex() const { return absl::BytesToHexString(bytes()); }

struct KeyedHash::Keys {
  struct Pads {
    SHA256_CTX inner;
    SHA256_CTX outer;
  };

  std::atomic<const Pads*> current;
  Mutex mutex;
  // A key changes once or twice in a process's life. Keeping the old ones lets hashing go unlocked.
  std::list<Pads> all ABSL_GUARDED_BY(mutex);
};

KeyedHash::KeyedHash(absl::string_view key) : keys_(std::make_shared<Keys>()) { Rekey(key); }

void KeyedHash::Rekey(absl::string_view key) {
  std::array<char, SHA256_CBLOCK> block{};
  if (key.size() > block.size()) {
    std::ranges::copy(Sum(key), block.begin());
  } else {
    std::ranges::copy(key, block.begin());
  }
  const MutexLock lock(keys_->mutex);
  keys_->all.push_back({Padded(block, 0x36), Padded(block, 0x5c)});
  keys_->current = &keys_->all.back();
}

Digest KeyedHash::Of(std::initializer_list<absl::string_view> parts) const {
  const Keys::Pads& pads = *keys_->current;
  SHA256_CTX state = pads.inner;
  for (const absl::string_view part : parts) {
    std::array<uint8_t, 8> length{};  // Little-endian.
    for (size_t i = 0; i < length.size(); ++i) {
      length[i] = static_cast<uint8_t>(part.size() >> (8 * i));
    }
    SHA256_Update(&state, length.data(), length.size());
    SHA256_Update(&state, part.data(), part.size());
  }
  const Sha256 inner = Finish(state);
  state = pads.outer;
  SHA256_Update(&state, inner.data(), inner.size());
  Digest digest;
  std::copy_n(Finish(state).begin(), digest.data.size(), digest.data.begin());
  return digest;
}

std::string RandomBytes(int count) {
  std::string bytes(count, '\0');
  if (RAND_bytes(reinterpret_cast<unsigned char*>(bytes.data()), count) != 1) {
    Log(LogLevel::kError, "the system has no source of random bytes");
    std::abort();
  }
  return bytes;
}

// FNV-1a, with a last round that spreads every bit.
uint64_t StableHash(absl::string_view text) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char byte : text) hash = (hash ^ static_cast<uint8_t>(byte)) * 0x100000001b3;
  hash = (hash ^ (hash >> 32)) * 0x9e3779b97f4a7c15;
  return hash ^ (hash >> 32);
}

std::string Sha256Hex(absl::string_view text) {
  const Sha256 sum = Sum(text);
  return absl::BytesToHexString({sum.data(), sum.size()});
}

}  // namespace reprise
