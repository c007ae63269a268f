#include "server/exchange/proxy_options.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "cli/settings/flags.h"

namespace reprise::server {
namespace {

constexpr int64_t kMaxPending = 10'000'000;
constexpr int64_t kMaxLookupThreads = 1024;

absl::Status AddAllowedPath(absl::string_view text, std::vector<std::string>& paths) {
  const std::vector<std::string> words = absl::StrSplit(text, ' ', absl::SkipEmpty());
  if (words.size() != 2 || !std::ranges::all_of(words[0], absl::ascii_isalpha) ||
      !absl::StartsWith(words[1], "/")) {
    return absl::InvalidArgumentError("expected a method and a path, as in 'POST /v1/responses'");
  }
  paths.push_back(absl::AsciiStrToUpper(words[0]) + " " + words[1]);
  return absl::OkStatus();
}

void DeclareCredentials(cli::Flags& flags, ProxyOptions& options) {
  flags.Duration("credential-check", options.credential_check,
                 "How long a credential gets hits after the upstream last accepted it");
  flags.Secret("upstream-key", options.upstream_key,
               "Sent upstream in place of the caller's key. Callers off loopback must then "
               "authenticate");
  flags.Repeated(
      "allow-path", "'METHOD PATH'",
      [&options](absl::string_view path) { return AddAllowedPath(path, options.allowed_paths); },
      "Another request that may be sent with --upstream-key. A final * matches the rest");
}

void DeclareLimits(cli::Flags& flags, ProxyOptions& options) {
  flags.Section("Faults and overload");
  flags.Duration("stale-if-error", options.stale_if_error,
                 "How long past its expiry an answer may stand in for a failed upstream");
  flags.Duration("shared-wait", options.shared_wait,
                 "How long a request waits on an identical one's silent call; 0 shares no calls");
  flags.Bytes("max-answer", options.max_answer_bytes, "A larger answer is passed on and not kept");
  flags.Integer("max-pending", options.max_pending, 1, kMaxPending,
                "Requests that may wait for a lookup or the upstream; more get 503");
  flags.Bytes("max-pending-memory", options.max_pending_bytes,
              "The bodies of those requests together");
  flags.Integer("lookup-threads", options.lookup_threads, 1, kMaxLookupThreads,
                "Threads for semantic lookups; by default one for each processor, or 32 with a "
                "remote embedder or a catalogue");
  flags.Duration("lookup-wait", options.lookup_wait,
                 "A request that waits longer for such a thread goes upstream without a lookup");
}

}  // namespace

void Declare(cli::Flags& flags, ProxyOptions& options) {
  DeclareTenants(flags, options.tenancy);
  DeclareCredentials(flags, options);
  DeclarePricesAndRules(flags, options.tenancy);
  flags.Switch("ignore-no-cache", options.ignore_no_cache,
               "For clients that always send Cache-Control: no-cache. Reprise-Refresh: true still "
               "asks the upstream");
  flags.Switch("zero-usage-on-hits", options.zero_usage_on_hits,
               "Hits and shared calls report 0 tokens, for applications that bill from `usage`");
  Declare(flags, options.matching);
  DeclareLimits(flags, options);
}

}  // namespace reprise::server
