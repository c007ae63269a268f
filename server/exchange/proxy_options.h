#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "server/matching/matching_options.h"
#include "server/tenancy/tenancy_options.h"

namespace reprise::server {

struct ProxyOptions {
  TenancyOptions tenancy;
  MatchingOptions matching;
  // How long a credential gets hits after the upstream last accepted it.
  absl::Duration credential_check = absl::Minutes(10);

  // The operator's key, sent upstream in place of the caller's.
  std::string upstream_key;
  std::vector<std::string> allowed_paths;  // "METHOD PATH": what else may be sent with it.

  // Whether HTTP requests are served whatever their `Cache-Control: no-cache`.
  bool ignore_no_cache = false;

  // How long past its expiry an answer may stand in for a failed upstream. The engine's
  // `keep_stale` must be as long.
  absl::Duration stale_if_error;
  // How long a request waits on another's silent call before it makes its own; 0 shares no calls.
  absl::Duration shared_wait = absl::Seconds(60);
  // Answers that made no upstream call of their own report a usage of 0.
  bool zero_usage_on_hits = false;
  // Must equal the engine's `shadow`, so it has no setting here. Every request goes upstream.
  bool shadow = false;

  // Limits.
  int64_t max_answer_bytes = int64_t{4} << 20;  // A larger answer is passed on and not kept.
  int64_t max_pending = 10'000;                 // Requests that wait for a lookup or the upstream.
  int64_t max_pending_bytes = int64_t{256} << 20;  // Their bodies together.
  int64_t lookup_threads = 0;                      // 0 sizes them from the processors.
  absl::Duration lookup_wait = absl::Seconds(1);   // Longest wait for one of those threads.
};

void Declare(cli::Flags& flags, ProxyOptions& options);

}  // namespace reprise::server
