#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"

namespace reprise {

class Flags;

// What the policy tries to save.
enum class CostUnit : uint8_t { kMoney, kTokens, kLatency };
inline constexpr std::array kCostUnitNames = {"money", "tokens", "latency"};

// Callers who share one cache under the operator's name for them.
struct NamedTenant {
  std::string name;
  std::vector<std::string> key_digests;  // The SHA-256 of each of their keys, as lower-case hex.
  bool anonymous = false;                // Callers with no credential belong to it.
};

// Per million tokens. Here and in a Rule, a `model` that ends in "*" is a prefix.
struct Price {
  std::string model;
  double input = 0;
  double output = 0;
  std::optional<double> cached_input;  // For tokens that the upstream's own cache held.
};

// Applies to the requests that meet every condition given.
struct Rule {
  std::string model = "*";
  std::optional<double> temperature_above;
  std::string prompt;  // An RE2 pattern, searched for in the last user message.

  bool bypass = false;
  bool exact_only = false;
  absl::Duration lifetime = absl::InfiniteDuration();
};

struct ProxyOptions {
  // Scopes.
  std::vector<NamedTenant> tenants;
  std::vector<std::string> scope_headers;  // More request headers that shape an answer.
  bool share_across_users = false;
  absl::Duration credential_check = absl::Minutes(10);

  // The operator's key, sent upstream in place of the caller's.
  std::string upstream_key;
  std::vector<std::string> allowed_paths;  // "METHOD PATH": what else may be sent with it.

  CostUnit cost_unit = CostUnit::kMoney;  // Tokens, while no model has a price.
  std::vector<Price> prices;
  std::vector<Rule> rules;

  // How long past its expiry an answer may stand in for a failed upstream. The engine's
  // `keep_stale` must be as long.
  absl::Duration stale_if_error;
  // How long a request waits on another's silent call before it makes its own; 0 shares no calls.
  absl::Duration shared_wait = absl::Seconds(60);
  // Must equal the engine's `shadow`, so it has no setting here. Every request goes upstream.
  bool shadow = false;

  // Limits.
  int64_t max_answer_bytes = int64_t{4} << 20;  // A larger answer is passed on and not kept.
  int64_t max_pending = 10'000;                 // Requests that wait for a lookup or the upstream.
  int64_t max_pending_bytes = int64_t{256} << 20;  // Their bodies together.
  int64_t lookup_threads = 0;                      // 0 sizes them from the processors.
  absl::Duration lookup_wait = absl::Seconds(1);   // Longest wait for one of those threads.
};

void Declare(Flags& flags, ProxyOptions& options);

}  // namespace reprise
