// Who may call the API, and where the calls run. They are in statistics.cc, inspection.cc,
// reviews.cc and changes.cc.
#include "server/front/admin/admin_api.h"

#include <openssl/crypto.h>

#include <memory>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "cli/settings/flags.h"
#include "core/base/digest.h"

namespace reprise::server {
namespace {

// Two, so that a long purge or export does not hold up the statistics.
constexpr int kThreads = 2;
constexpr size_t kMaxWaitingCalls = 32;
constexpr absl::string_view kBearer = "Bearer ";

}  // namespace

void Declare(cli::Flags& flags, AdminOptions& options) {
  flags.Section("Admin");
  flags.Secret("admin-token", options.token,
               "The bearer token for admin calls. Without one, a listener that is not on loopback "
               "refuses them");
}

std::shared_ptr<AdminApi> NewAdminApi(const AdminOptions& options, AdminParts parts) {
  return std::make_shared<AdminApi>(options, std::move(parts));
}

AdminApi::AdminApi(const AdminOptions& options, AdminParts parts)
    : parts_(std::move(parts)),
      token_digest_(options.token.empty() ? std::nullopt : std::optional(Sha256Hex(options.token))),
      started_at_(parts_.clock.Now()),
      totals_(parts_.store, parts_.engine_options.shadow, started_at_,
              [this] { return StatisticsOfThisRun(); }),
      history_(parts_.clock, [this] { return Statistics(); }),
      queue_({.name = "admin-call", .threads = kThreads, .max_waiting = kMaxWaitingCalls}) {}

absl::Status AdminApi::Admit(const Headers& headers, bool listener_on_loopback) const {
  if (!token_digest_) {
    // The peer's address proves nothing here: a mesh's sidecar relays any caller from loopback.
    if (listener_on_loopback) return absl::OkStatus();
    return absl::PermissionDeniedError(
        "this listener is not on loopback, so admin calls need the server to have --admin-token");
  }
  const absl::string_view credential = FindHeader(headers, "Authorization").value_or("");
  if (!absl::StartsWithIgnoreCase(credential, kBearer)) {
    return absl::UnauthenticatedError(
        "admin calls need the admin token: give --admin-token, or \"Authorization: Bearer TOKEN\"");
  }
  // Digests have one length, so the time taken says nothing of the token's either.
  const std::string given =
      Sha256Hex(absl::StripAsciiWhitespace(credential.substr(kBearer.size())));
  if (CRYPTO_memcmp(given.data(), token_digest_->data(), given.size()) == 0) {
    return absl::OkStatus();
  }
  return absl::UnauthenticatedError("the admin token is wrong");
}

absl::Status AdminApi::Submit(WorkQueue::Task task) {
  if (queue_.TryPush(std::move(task))) return absl::OkStatus();
  return absl::ResourceExhaustedError("too many admin calls are waiting; try again");
}

}  // namespace reprise::server
