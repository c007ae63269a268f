#include "server/tenancy/tenancy_options.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "cli/settings/flags.h"
#include "cli/settings/values.h"
#include "core/base/status.h"

namespace reprise::server {
namespace {

constexpr size_t kSha256HexDigits = 64;
constexpr double kMaxPrice = 1e9;
constexpr double kMaxTemperature = 100;

constexpr std::array kTenantFields = {"name", "key-sha256", "anonymous"};
constexpr std::array kPriceFields = {"model",        "input",       "output",
                                     "cached-input", "cache-write", "cache-write-1h"};
constexpr std::array kRuleFields = {
    "name", "action", "lifetime", "model", "prompt", "temperature-above", "mask", "question"};
constexpr std::array kRuleActions = {"bypass", "exact-only", "ignore-passages"};

bool Has(const cli::Flags::Fields& fields, absl::string_view name) {
  return std::ranges::any_of(fields, [name](const auto& field) { return field.first == name; });
}

absl::Status SetField(absl::string_view name, const std::string& value, NamedTenant& tenant) {
  if (name == "name") {
    tenant.name = value;
  } else if (name == "anonymous") {
    REPRISE_ASSIGN_OR_RETURN(tenant.anonymous, cli::ParseBool(value));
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
  REPRISE_ASSIGN_OR_RETURN(const double amount, cli::ParseNumber(value, 0, kMaxPrice));
  if (name == "input") price.input = amount;
  if (name == "output") price.output = amount;
  if (name == "cached-input") price.cached_input = amount;
  if (name == "cache-write") price.cache_write = amount;
  if (name == "cache-write-1h") price.cache_write_1h = amount;
  return absl::OkStatus();
}

absl::Status SetField(absl::string_view name, const std::string& value, Rule& rule) {
  if (name == "action") {
    REPRISE_ASSIGN_OR_RETURN(const size_t action, cli::ParseChoice(value, kRuleActions));
    *std::array{&rule.bypass, &rule.exact_only, &rule.ignore_passages}[action] = true;
  } else if (name == "lifetime") {
    REPRISE_ASSIGN_OR_RETURN(rule.lifetime, cli::ParseDuration(value));
  } else if (name == "temperature-above") {
    REPRISE_ASSIGN_OR_RETURN(rule.temperature_above, cli::ParseNumber(value, 0, kMaxTemperature));
  } else if (name == "model") {
    rule.model = value;
  } else if (name == "prompt") {
    rule.prompt = value;
  } else if (name == "mask" || name == "question") {
    if (value.empty()) return absl::InvalidArgumentError("expected a pattern");
    (name == "mask" ? rule.mask : rule.question) = value;
  }
  return absl::OkStatus();
}

absl::Status CheckComplete(const cli::Flags::Fields& /*fields*/, const NamedTenant& tenant) {
  if (!tenant.name.empty() && (tenant.anonymous || !tenant.key_digests.empty())) return {};
  return absl::InvalidArgumentError("a tenant needs a name, and key-sha256 or anonymous=true");
}

absl::Status CheckComplete(const cli::Flags::Fields& fields, const Price& price) {
  if (!price.model.empty() && Has(fields, "input") && Has(fields, "output")) return {};
  return absl::InvalidArgumentError("a price needs a model, an input and an output");
}

absl::Status CheckComplete(const cli::Flags::Fields& fields, const Rule& rule) {
  if (rule.ignore_passages && rule.question.empty()) {
    return absl::InvalidArgumentError("ignore-passages needs a question, to say what is left");
  }
  constexpr std::array kEffects = {"action", "lifetime", "mask", "question"};
  if (std::ranges::any_of(kEffects, [&](auto effect) { return Has(fields, effect); })) return {};
  return absl::InvalidArgumentError(
      "a rule needs an action or a lifetime, or a mask or a question");
}

template <typename Row>
cli::Flags::FieldsParser AppendTo(std::vector<Row>& rows) {
  return [&rows](const cli::Flags::Fields& fields) {
    Row row;
    for (const auto& [name, value] : fields) {
      if (name != "key-sha256" &&
          std::ranges::count(fields, name, &cli::Flags::Fields::value_type::first) > 1) {
        return absl::InvalidArgumentError(name + " is given twice");
      }
      REPRISE_RETURN_IF_ERROR(WithContext(SetField(name, value, row), name));
    }
    REPRISE_RETURN_IF_ERROR(CheckComplete(fields, row));
    rows.push_back(std::move(row));
    return absl::OkStatus();
  };
}

absl::Status AddScopeHeader(absl::string_view name, std::vector<std::string>& names) {
  const auto in_name = [](char c) { return absl::ascii_isalnum(c) || c == '-' || c == '_'; };
  if (name.empty() || !std::ranges::all_of(name, in_name)) {
    return absl::InvalidArgumentError("expected the name of one header");
  }
  names.emplace_back(name);
  return absl::OkStatus();
}

}  // namespace

void DeclareTenants(cli::Flags& flags, TenancyOptions& options) {
  flags.Section("Tenants and credentials");
  flags.Table("tenant", kTenantFields, AppendTo(options.tenants),
              "Names the callers whose keys have these digests, and gives them one cache");
  flags.Switch("share-across-users", options.share_across_users,
               "Lets a tenant's requests share answers whatever their user and safety_identifier");
  flags.Repeated(
      "scope-header", "NAME",
      [&options](absl::string_view name) { return AddScopeHeader(name, options.scope_headers); },
      "A request header that shapes the answer, and so must match");
}

void DeclarePricesAndRules(cli::Flags& flags, TenancyOptions& options) {
  flags.Section("Prices and rules");
  flags.Table("price", kPriceFields, AppendTo(options.prices),
              "A model's prices per million tokens. A final * in its name matches the rest");
  flags.Choice("cost", options.cost_unit, kCostUnitNames,
               "What the cache tries to save. Without a --price, money means tokens");
  flags.Table("rule", kRuleFields, AppendTo(options.rules),
              "Has matching requests bypass the cache, match exactly only or expire sooner, masks "
              "a part of them, or names their question");
  flags.Switch("chat-only", options.chat_only,
               "Cache chat completions alone, and forward every other API untouched");
}

}  // namespace reprise::server
