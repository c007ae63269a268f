// A hit never reaches the upstream, so by itself it would not notice that a key was revoked. This
// remembers what the upstream last made of each credential, by keyed digest.
#pragma once

#include <cstdint>

#include "absl/time/time.h"
#include "core/base/clock.h"
#include "core/base/digest.h"
#include "core/base/lru_map.h"
#include "core/base/mutex.h"
#include "server/tenancy/tenants.h"

namespace reprise::server {

enum class CredentialStatus : uint8_t {
  kTrusted,   // Accepted lately.
  kDue,       // Accepted once, and must go upstream to be checked again.
  kUnproven,  // Not seen here; but any entry of its tenant was once fetched with it. See Vouch.
  kUnseen,    // Not seen here, and a named tenant's entries prove nothing about it.
  kRejected,
};

inline bool WasOnceAccepted(CredentialStatus standing) {
  return standing != CredentialStatus::kUnseen && standing != CredentialStatus::kRejected;
}

// Thread-safe and bounded. A credential that it has forgotten costs a miss at most.
class CredentialLedger {
 public:
  CredentialLedger(const Clock& clock, absl::Duration interval);

  // Shortly before a credential lapses, one request that `can_check` is told kDue and the rest are
  // still trusted, so that a busy caller does not lose all its hits at once.
  CredentialStatus Look(const Identity& caller, bool can_check);

  // For a kUnproven caller whose lookup found an entry asked for at `asked_at`, which shows that
  // the upstream accepted the credential then. So hits survive a restart, and spread in a fleet,
  // with nothing about credentials stored.
  CredentialStatus Vouch(const Identity& caller, absl::Time asked_at);

  // The upstream answered a request sent at `sent_at`. A later rejection stands.
  void Accept(const Identity& caller, absl::Time sent_at);
  void Reject(const Identity& caller);

 private:
  struct Verdict {
    absl::Time at;
    bool accepted = false;
    bool being_checked = false;
  };

  const Clock& clock_;
  const absl::Duration interval_;
  const absl::Duration early_check_after_;
  Mutex mutex_;
  LruMap<Digest, Verdict> verdicts_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace reprise::server
