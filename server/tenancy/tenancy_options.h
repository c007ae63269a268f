// The operator's settings for who shares a cache, what answers cost, and what may be kept.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "cli/settings/flags.h"

namespace reprise::server {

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
  std::optional<double> cached_input;    // For tokens that the upstream's own cache held.
  std::optional<double> cache_write;     // For those that it took in.
  std::optional<double> cache_write_1h;  // The same, to keep for an hour.
};

// Applies to the requests that meet every condition given.
struct Rule {
  std::string model = "*";
  std::optional<double> temperature_above;
  std::string prompt;  // An RE2 pattern, searched for in the last user message.

  bool bypass = false;
  bool exact_only = false;
  absl::Duration lifetime = absl::InfiniteDuration();
  std::string mask;              // An RE2 pattern for text that is not to be compared.
  std::string question;          // An RE2 pattern, whose one group is the text to match by meaning.
  bool ignore_passages = false;  // The text around that question is not compared.
};

struct TenancyOptions {
  std::vector<NamedTenant> tenants;
  std::vector<std::string> scope_headers;  // More request headers that shape an answer.
  bool share_across_users = false;

  CostUnit cost_unit = CostUnit::kMoney;  // Tokens, while no model has a price.
  std::vector<Price> prices;
  std::vector<Rule> rules;
  bool chat_only = false;  // Requests in any other wire format are only forwarded.
};

// Each opens a section of --help.
void DeclareTenants(cli::Flags& flags, TenancyOptions& options);
void DeclarePricesAndRules(cli::Flags& flags, TenancyOptions& options);

}  // namespace reprise::server
