#include "server/tenancy/tenants.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/container/inlined_vector.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "cli/settings/spelling.h"
#include "core/base/status.h"
#include "server/wire/json.h"
#include "server/wire/target.h"

namespace reprise::server {
namespace {

constexpr std::array kShapingHeaders = {"openai-beta", "anthropic-beta", "anthropic-version"};

struct Field {
  std::string name;  // In lower case.
  absl::string_view value;
};
using Fields = absl::InlinedVector<Field, 2>;

bool IsLowerCaseCredential(absl::string_view name) {
  constexpr std::array<absl::string_view, 6> kSigns = {"auth",   "key",      "token",
                                                       "secret", "password", "jwt"};
  return std::ranges::any_of(kSigns, [name](auto sign) { return absl::StrContains(name, sign); }) &&
         !absl::StrContains(name, "idempotency") && !absl::StartsWith(name, "reprise-");
}

absl::string_view WithoutScheme(absl::string_view value) {
  constexpr absl::string_view kBearer = "Bearer ";
  if (absl::StartsWithIgnoreCase(value, kBearer)) value.remove_prefix(kBearer.size());
  return absl::StripAsciiWhitespace(value);
}

// Sorted by name. Repeats of one name keep their order, since a server may read only the first.
void Insert(Fields& fields, Field field) {
  fields.insert(std::ranges::upper_bound(fields, field.name, {}, &Field::name), std::move(field));
}

std::string Form(const Fields& fields) {
  std::string form;
  for (const auto& [name, value] : fields) {
    absl::StrAppend(&form, name.size(), ":", name, value.size(), ":", value);
  }
  return form;
}

}  // namespace

bool IsCredentialHeader(absl::string_view name) {
  return IsLowerCaseCredential(absl::AsciiStrToLower(name));
}

bool IsApiHeader(const WireFormat& format, absl::string_view lower_case_name) {
  return absl::c_linear_search(kShapingHeaders, lower_case_name) ||
         absl::c_linear_search(format.traits().scope_headers, lower_case_name);
}

Headers::value_type CredentialIn(absl::string_view name, absl::string_view key) {
  return {std::string(name),
          absl::StrCat(absl::EqualsIgnoreCase(name, "Authorization") ? "Bearer " : "", key)};
}

struct Tenants::Evidence {
  Fields credentials;
  Fields account;  // The organization and the project.
  Fields shaping;
};

absl::StatusOr<Tenants> Tenants::Create(const TenancyOptions& options, KeyedHash hash) {
  Tenants tenants(std::move(hash));
  for (const NamedTenant& tenant : options.tenants) REPRISE_RETURN_IF_ERROR(tenants.Add(tenant));
  for (const std::string& name : options.scope_headers) {
    tenants.scope_headers_.push_back(absl::AsciiStrToLower(name));
  }
  return tenants;
}

absl::Status Tenants::Add(const NamedTenant& tenant) {
  if (tenant.name.empty() || !IsUtf8(tenant.name)) {
    return absl::InvalidArgumentError("a tenant's name must be UTF-8, and not empty");
  }
  const auto claim = [&tenant](std::string& owner, absl::string_view what) {
    if (owner.empty()) owner = tenant.name;
    if (owner == tenant.name) return absl::OkStatus();
    return absl::InvalidArgumentError(
        absl::StrCat("the tenants ", owner, " and ", tenant.name, " both have ", what));
  };
  names_.push_back(tenant.name);
  for (const std::string& digest : tenant.key_digests) {
    REPRISE_RETURN_IF_ERROR(claim(name_by_key_digest_[digest], "the same key"));
  }
  return tenant.anonymous ? claim(anonymous_name_, "anonymous=true") : absl::OkStatus();
}

Identity Tenants::Identify(const WireFormat& format, const Headers& headers,
                           absl::string_view target) const {
  Evidence evidence = Gather(format, headers);
  const absl::string_view query = target.substr(PathOf(target).size());
  const Digest credential = hash_.Of({"credential", Form(evidence.credentials),
                                      Form(evidence.account), Form(evidence.shaping), query});
  const bool anonymous = evidence.credentials.empty();
  const absl::string_view name = anonymous ? anonymous_name_ : TakeName(evidence);
  Identity identity = Conclude(name, evidence, format, target);
  identity.credential = credential;
  identity.anonymous = anonymous;
  identity.bare = anonymous && query.empty() && evidence.shaping.empty();
  return identity;
}

absl::StatusOr<Identity> Tenants::IdentifyAs(absl::string_view name, const WireFormat& format,
                                             Headers headers, absl::string_view target) const {
  if (std::ranges::find(names_, name) == names_.end()) {
    return absl::InvalidArgumentError(
        absl::StrCat("no --tenant is named \"", name, "\"", cli::DidYouMean(name, names_)));
  }
  std::erase_if(headers, [](const auto& header) { return IsCredentialHeader(header.first); });
  return Conclude(name, Gather(format, headers), format, target);
}

Tenants::Evidence Tenants::Gather(const WireFormat& format, const Headers& headers) const {
  Evidence evidence;
  for (const auto& [given_name, value] : headers) {
    std::string name = absl::AsciiStrToLower(given_name);
    if (name == "openai-organization" || name == "openai-project") {
      Insert(evidence.account, {std::move(name), value});
    } else if (IsLowerCaseCredential(name)) {
      if (name == format.traits().credential_header) name = "authorization";
      Insert(evidence.credentials, {std::move(name), WithoutScheme(value)});
    } else if ((IsApiHeader(format, name) || absl::c_linear_search(scope_headers_, name)) &&
               FindHeader(format.traits().implied_headers, name) != value) {
      Insert(evidence.shaping, {std::move(name), value});
    }
  }
  return evidence;
}

absl::string_view Tenants::TakeName(Evidence& evidence) const {
  if (name_by_key_digest_.empty()) return {};
  Fields& credentials = evidence.credentials;
  for (const Field& credential : credentials) {
    const absl::string_view key = credential.value;
    const auto found = name_by_key_digest_.find(Sha256Hex(key));
    if (found == name_by_key_digest_.end()) continue;
    const auto taken = std::ranges::remove(credentials, key, &Field::value);
    credentials.erase(taken.begin(), taken.end());
    return found->second;
  }
  return {};
}

Identity Tenants::Conclude(absl::string_view name, const Evidence& evidence,
                           const WireFormat& format, absl::string_view target) const {
  const std::string account = Form(evidence.account);
  const std::string credentials = Form(evidence.credentials);
  const bool named = !name.empty();
  Identity identity{
      .tenant = named ? hash_.Of({"named", name}) : hash_.Of({"tenant", credentials, account}),
      .tenant_name = std::string(name)};
  const bool narrowed = named && !(account.empty() && credentials.empty());
  const bool usual = !narrowed && target == format.traits().path;
  if (usual && evidence.shaping.empty()) return identity;
  identity.setting = hash_.Of({"setting", target, Form(evidence.shaping), credentials, account});
  const auto is_public = [&format](const Field& field) { return IsApiHeader(format, field.name); };
  if (usual && std::ranges::all_of(evidence.shaping, is_public)) {
    for (const auto& [header, value] : evidence.shaping) {
      identity.api_headers.emplace_back(header, value);
    }
  }
  return identity;
}

}  // namespace reprise::server
