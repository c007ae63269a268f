#include "server/upstream/operator_key.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/net/address.h"
#include "server/tenancy/patterns.h"
#include "server/tenancy/tenants.h"
#include "server/wire/target.h"

namespace reprise::server {
namespace {

// None of these reads or changes anything that the account keeps.
constexpr std::array kAlwaysAllowed = {"GET /v1/models", "GET /v1/models/*", "POST /v1/embeddings"};

constexpr std::array<absl::string_view, 4> kKeyHeaders = {"Authorization", "x-api-key", "api-key",
                                                          "x-goog-api-key"};

// Where the best-known provider of such a request reads its key.
absl::string_view UsualKeyHeader(const HttpRequest& request) {
  if (absl::StartsWith(request.target, "/openai/")) return "api-key";
  const bool anthropic = absl::StartsWith(request.target, "/v1/messages") ||
                         (FindHeader(request.headers, "anthropic-version") &&
                          FindHeader(request.headers, "x-api-key"));
  return anthropic ? "x-api-key" : "Authorization";
}

// The usual header, and the caller's own if it used another. The caller's client knows what its
// provider reads, but a tenant's key may also have come in a header that only this proxy reads.
std::vector<absl::string_view> KeyHeadersFor(const HttpRequest& request) {
  const absl::string_view usual = UsualKeyHeader(request);
  const auto used = [&](absl::string_view name) {
    return FindHeader(request.headers, name).has_value();
  };
  const auto* const own = std::ranges::find_if(kKeyHeaders, used);
  if (used(usual) || own == kKeyHeaders.end()) return {usual};
  return {*own, usual};
}

class KeyedUpstream final : public Handler {
 public:
  KeyedUpstream(Handler& upstream, std::string key) : upstream_(upstream), key_(std::move(key)) {}

  std::unique_ptr<Call> Start(HttpRequest request, std::shared_ptr<ResponseSink> sink) override {
    if (!key_.empty()) Sign(request);
    return upstream_.Start(std::move(request), std::move(sink));
  }

 private:
  void Sign(HttpRequest& request) const {
    const std::vector<absl::string_view> key_headers = KeyHeadersFor(request);
    Headers& headers = request.headers;
    std::erase_if(headers, [](const auto& header) { return IsCredentialHeader(header.first); });
    // The caller may not choose which of the operator's accounts pays, nor turn an allowed request
    // into another.
    for (const char* name : {"OpenAI-Organization", "OpenAI-Project", "X-HTTP-Method-Override",
                             "X-HTTP-Method", "X-Method-Override"}) {
      EraseHeader(headers, name);
    }
    for (const absl::string_view name : key_headers) headers.push_back(CredentialIn(name, key_));
  }

  Handler& upstream_;
  const std::string key_;
};

// A page that has pointed its own name at 127.0.0.1 still sends that name.
bool AddressedToLoopback(const Headers& headers) {
  const std::optional<absl::string_view> host = FindHeader(headers, "Host");
  if (!host) return true;
  return IsLoopbackHost(absl::EndsWith(*host, "]") ? *host : host->substr(0, host->rfind(':')));
}

}  // namespace

std::unique_ptr<Handler> WithOperatorKey(Handler& upstream, std::string key) {
  return std::make_unique<KeyedUpstream>(upstream, std::move(key));
}

absl::Status MaySpendOperatorKey(const HttpRequest& request, bool known_credential) {
  if (known_credential) return absl::OkStatus();
  // A browser lends any page its place on loopback and its client certificate.
  if (FindHeader(request.headers, "Origin") || FindHeader(request.headers, "Sec-Fetch-Site")) {
    return absl::PermissionDeniedError("a web page needs the key of a named tenant");
  }
  if (request.client_certified || (request.from_loopback && AddressedToLoopback(request.headers))) {
    return absl::OkStatus();
  }
  return absl::UnauthenticatedError(
      "this proxy needs the key of a named tenant, or a client certificate");
}

absl::Status CheckAllowedPath(const HttpRequest& request, const std::vector<std::string>& allowed) {
  const absl::string_view path = PathOf(request.target);
  const std::string line = absl::StrCat(request.method, " ", path);
  const auto matches = [&line](absl::string_view pattern) { return MatchesPattern(line, pattern); };
  if (IsPlainPath(path) &&
      (std::ranges::any_of(kAlwaysAllowed, matches) || std::ranges::any_of(allowed, matches))) {
    return absl::OkStatus();
  }
  return absl::PermissionDeniedError(
      absl::StrCat(line, " may not be sent with the proxy's own key; see --allow-path"));
}

}  // namespace reprise::server
