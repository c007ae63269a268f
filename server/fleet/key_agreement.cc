#include "server/fleet/key_agreement.h"

#include <tuple>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/base/log.h"
#include "core/base/status.h"
#include "core/engine/engine.h"
#include "core/store/scope_key.h"

namespace reprise::server {
namespace {

struct Claim {
  absl::Time since;
  std::string secret;
};

std::string Format(const Claim& claim) {
  return absl::StrCat(absl::ToUnixMicros(claim.since), " ", claim.secret);
}

std::optional<Claim> ParseClaim(absl::string_view text) {
  const std::pair<std::string, std::string> parts = absl::StrSplit(text, absl::MaxSplits(' ', 1));
  int64_t micros = 0;
  if (!absl::SimpleAtoi(parts.first, &micros) || parts.second.size() < ScopeKey::kMinLength) {
    return std::nullopt;
  }
  return Claim{absl::FromUnixMicros(micros), parts.second};
}

}  // namespace

KeyAgreement::KeyAgreement(const std::string& prefix, Fleet::Parts parts)
    : name_(prefix + ":scope-key"), parts_(parts) {}

absl::StatusOr<bool> KeyAgreement::Settle(RedisConnection& redis, std::string held) {
  if (!parts_.settles_key) {
    const std::string id = parts_.key.id();
    return std::exchange(followed_id_, id) != id;
  }
  const std::optional<std::string> secret = parts_.key.generated();
  if (!secret) return false;
  const Claim ours{since_.value_or(parts_.clock.Now()), *secret};
  if (held.empty()) {
    REPRISE_ASSIGN_OR_RETURN(const RedisReply replies,
                             redis.Call({{"SET", name_, Format(ours), "NX"}, Ask()}));
    held = replies[1].text;
  }

  const std::optional<Claim> theirs = ParseClaim(held);
  if (!theirs) parts_.telemetry.Count(Fallback::kFleetSkipped, "the key in Redis is malformed");
  if (!theirs ||
      (since_ && std::tie(ours.since, ours.secret) < std::tie(theirs->since, theirs->secret))) {
    REPRISE_RETURN_IF_ERROR(redis.Call({{"SET", name_, Format(ours)}}).status());
    return false;
  }
  since_ = theirs->since;
  if (theirs->secret == ours.secret) return false;

  if (const int64_t entries = parts_.engine.Stats().entries; entries > 0) {
    Log(LogLevel::kWarning,
        absl::StrCat("adopting the fleet's scope key drops ", entries,
                     " entries made under this replica's own; a shared --scope-key avoids that"));
  }
  parts_.key.Adopt(theirs->secret);
  parts_.engine.Clear();
  return true;
}

}  // namespace reprise::server
