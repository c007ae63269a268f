#include "server/proxy/proxy_options.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "cli/flags.h"
#include "cli/values.h"
#include "core/base/status.h"

namespace reprise {
namespace {

constexpr size_t kSha256HexDigits = 64;
constexpr double kMaxPrice = 1e9;
constexpr double kMaxTemperature = 100;
constexpr int64_t kMaxPending = 10'000'000;
constexpr int64_t kMaxLookupThreads = 1024;

constexpr std::array kTenantFields = {"name", "key-sha256", "anonymous"};
constexpr std::array kPriceFields = {"model", "input", "output", "cached-input"};
constexpr std::array kRuleFields = {"name",  "action", "lifetime",
                                    "model", "prompt", "temperature-above"};
constexpr std::array kRuleActions = {"bypass", "exact-only"};

bool Has(const Flags::Fields& fields, absl::string_view name) {
  return std::ranges::any_of(fields, [name](const auto& field) { return field.first == name; });
}

absl::Status SetField(absl::string_view name, const std::string& value, NamedTenant& tenant) {
  if (name == "name") {
    tenant.name = value;
  } else if (name == "anonymous") {
    REPRISE_ASSIGN_OR_RETURN(tenant.anonymous, ParseBool(value));
  } else if (value.size() == kSha256HexDigits && std::ranges::all_of(value, absl::ascii_isxdigit)) {
    tenant.key_digests.push_back(absl::AsciiStrToLower(value));
  } else {
    // The value may be the key itself, so it is not shown.
    return absl::InvalidArgumentError("expected 64 hex digits, from: printf %s KEY | sha256sum");
  }
  return absl::OkStatus();
}

absl::Status SetField(absl::string_view name, const std::string& value, Price& price) {
  if (name == "model") {
    price.model = value;
    return absl::OkStatus();
  }
  REPRISE_ASSIGN_OR_RETURN(const double amount, ParseNumber(value, 0, kMaxPrice));
  if (name == "input") price.input = amount;
  if (name == "output") price.output = amount;
  if (name == "cached-input") price.cached_input = amount;
  return absl::OkStatus();
}

absl::Status SetField(absl::string_view name, const std::string& value, Rule& rule) {
  if (name == "action") {
    REPRISE_ASSIGN_OR_RETURN(const size_t action, ParseChoice(value, kRuleActions));
    (action == 0 ? rule.bypass : rule.exact_only) = true;
  } else if (name == "lifetime") {
    REPRISE_ASSIGN_OR_RETURN(rule.lifetime, ParseDuration(value));
  } else if (name == "temperature-above") {
    REPRISE_ASSIGN_OR_RETURN(rule.temperature_above, ParseNumber(value, 0, kMaxTemperature));
  } else if (name == "model") {
    rule.model = value;
  } else if (name == "prompt") {
    rule.prompt = value;
  }
  return absl::OkStatus();
}

absl::Status CheckComplete(const Flags::Fields& /*fields*/, const NamedTenant& tenant) {
  if (!tenant.name.empty() && (tenant.anonymous || !tenant.key_digests.empty())) return {};
  return absl::InvalidArgumentError("a tenant needs a name, and key-sha256 or anonymous=true");
}

absl::Status CheckComplete(const Flags::Fields& fields, const Price& price) {
  if (!price.model.empty() && Has(fields, "input") && Has(fields, "output")) return {};
  return absl::InvalidArgumentError("a price needs a model, an input and an output");
}

absl::Status CheckComplete(const Flags::Fields& fields, const Rule& /*rule*/) {
  if (Has(fields, "action") || Has(fields, "lifetime")) return {};
  return absl::InvalidArgumentError("a rule needs an action or a lifetime");
}

template <typename Row>
Flags::FieldsParser AppendTo(std::vector<Row>& rows) {
  return [&rows](const Flags::Fields& fields) {
    Row row;
    for (const auto& [name, value] : fields) {
      if (name != "key-sha256" &&
          std::ranges::count(fields, name, &Flags::Fields::value_type::first) > 1) {
        return absl::InvalidArgumentError(name + " is given twice");
      }
      REPRISE_RETURN_IF_ERROR(WithContext(SetField(name, value, row), name));
    }
    REPRISE_RETURN_IF_ERROR(CheckComplete(fields, row));
    rows.push_back(std::move(row));
    return absl::OkStatus();
  };
}

absl::Status AddAllowedPath(absl::string_view text, std::vector<std::string>& paths) {
  const std::vector<std::string> words = absl::StrSplit(text, ' ', absl::SkipEmpty());
  if (words.size() != 2 || !std::ranges::all_of(words[0], absl::ascii_isalpha) ||
      !absl::StartsWith(words[1], "/")) {
    return absl::InvalidArgumentError("expected a method and a path, as in 'POST /v1/responses'");
  }
  paths.push_back(absl::AsciiStrToUpper(words[0]) + " " + words[1]);
  return absl::OkStatus();
}

absl::Status AddScopeHeader(absl::string_view name, std::vector<std::string>& names) {
  const auto in_name = [](char c) { return absl::ascii_isalnum(c) || c == '-' || c == '_'; };
  if (name.empty() || !std::ranges::all_of(name, in_name)) {
    return absl::InvalidArgumentError("expected the name of one header");
  }
  names.emplace_back(name);
  return absl::OkStatus();
}

void DeclareTenants(Flags& flags, ProxyOptions& options) {
  flags.Section("Tenants and credentials");
  flags.Table("tenant", kTenantFields, AppendTo(options.tenants),
              "Names the callers whose keys have these digests, and gives them one cache");
  flags.Switch("share-across-users", options.share_across_users,
               "Lets a tenant's requests share answers whatever their user and safety_identifier");
  flags.Repeated(
      "scope-header", "NAME",
      [&options](absl::string_view name) { return AddScopeHeader(name, options.scope_headers); },
      "A request header that shapes the answer, and so must match");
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

void DeclareLimits(Flags& flags, ProxyOptions& options) {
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

void Declare(Flags& flags, ProxyOptions& options) {
  DeclareTenants(flags, options);
  flags.Section("Prices and rules");
  flags.Table("price", kPriceFields, AppendTo(options.prices),
              "A model's prices per million tokens. A final * in its name matches the rest");
  flags.Choice("cost", options.cost_unit, kCostUnitNames,
               "What the cache tries to save. Without a --price, money means tokens");
  flags.Table("rule", kRuleFields, AppendTo(options.rules),
              "Has matching requests bypass the cache, match exactly only, or expire sooner");
  DeclareLimits(flags, options);
}

}  // namespace reprise
