#include "server/tenancy/credential_ledger.h"

#include <algorithm>
#include <utility>

namespace reprise::server {
namespace {

constexpr size_t kMaxCredentials = 50'000;  // About 5 MiB.
constexpr double kEarlyCheckShare = 0.9;

}  // namespace

CredentialLedger::CredentialLedger(const Clock& clock, absl::Duration interval)
    : clock_(clock),
      interval_(interval),
      early_check_after_(interval * kEarlyCheckShare),
      verdicts_(kMaxCredentials) {}

CredentialStatus CredentialLedger::Look(const Identity& caller, bool can_check) {
  const absl::Time now = clock_.Now();
  const MutexLock lock(mutex_);
  Verdict* verdict = verdicts_.Find(caller.credential);
  if (verdict != nullptr && !verdict->accepted) return CredentialStatus::kRejected;
  if (caller.bare) return CredentialStatus::kTrusted;  // There is nothing to revoke.
  if (verdict == nullptr) {
    return caller.tenant_name.empty() ? CredentialStatus::kUnproven : CredentialStatus::kUnseen;
  }
  const absl::Duration age = now - verdict->at;
  if (age >= interval_) return CredentialStatus::kDue;
  const bool checks_early =
      age >= early_check_after_ && can_check && !std::exchange(verdict->being_checked, true);
  return checks_early ? CredentialStatus::kDue : CredentialStatus::kTrusted;
}

CredentialStatus CredentialLedger::Vouch(const Identity& caller, absl::Time asked_at) {
  Accept(caller, std::min(asked_at, clock_.Now()));
  return Look(caller, /*can_check=*/false);
}

void CredentialLedger::Accept(const Identity& caller, absl::Time sent_at) {
  const MutexLock lock(mutex_);
  const Verdict* verdict = verdicts_.Peek(caller.credential);
  if (verdict != nullptr && verdict->at > sent_at) return;
  verdicts_.Put(caller.credential, {.at = sent_at, .accepted = true});
}

void CredentialLedger::Reject(const Identity& caller) {
  const absl::Time now = clock_.Now();
  const MutexLock lock(mutex_);
  verdicts_.Put(caller.credential, {.at = now, .accepted = false});
}

}  // namespace reprise::server
