// Translates requests and answers into the engine's terms. Whatever fills or inspects the cache
// goes through here, so that it lands in the scopes that clients use.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "core/base/digest.h"
#include "core/types/types.h"
#include "server/net/handler.h"
#include "server/tenancy/controls.h"
#include "server/tenancy/pricing.h"
#include "server/tenancy/rules.h"
#include "server/tenancy/tenancy_options.h"
#include "server/tenancy/tenants.h"
#include "server/wire/formats.h"

namespace reprise::server {

// On whose behalf an operator acts. Left empty, it is a client that sends no credential.
struct Caller {
  std::string tenant;  // A named tenant. It overrides any credential in `headers`.
  Headers headers;     // As the client would send them: {{"Authorization", "Bearer sk-..."}}.
  const WireFormat* format = &ChatFormat();  // Of its requests, which go to the usual path.
};

// Whether requests in `format` go through the cache, rather than being forwarded.
bool Caches(const TenancyOptions& options, const WireFormat& format);

// Gives `request` the format's usual path, and those of its implied headers that it lacks.
void DirectTo(const WireFormat& format, HttpRequest& request);

// A plain request in `format`, as Reprise itself sends one.
HttpRequest RequestIn(const WireFormat& format, std::string body);

struct LocatedRequest {
  Identity identity;
  ParsedRequest request;
  Query query;
};

// Thread-safe.
class RequestMapper {
 public:
  static absl::StatusOr<std::unique_ptr<RequestMapper>> Create(const TenancyOptions& options,
                                                               KeyedHash hash);
  ~RequestMapper();

  // InvalidArgument names the field at fault, or a tenant that no setting names.
  // FailedPrecondition means that one of the operator's rules has the request bypass the cache.
  absl::StatusOr<Query> ToQuery(const Caller& caller, absl::string_view request_json,
                                const Controls& controls = {}) const;
  // The same, with what the query was made from.
  absl::StatusOr<LocatedRequest> Read(const Caller& caller, absl::string_view request_json,
                                      const Controls& controls) const;

  // InvalidArgument says why the response must not be stored: an error, cut off, empty...
  // `latency` is how long the upstream took, and matters only when cost is latency.
  absl::StatusOr<Answer> ToAnswer(const WireFormat& format, absl::string_view request_json,
                                  absl::string_view response_json,
                                  absl::Duration latency = {}) const;

  // The same for an answer given as plain text. Its token counts are estimates.
  absl::StatusOr<Answer> TextToAnswer(const WireFormat& format, absl::string_view request_json,
                                      absl::string_view text) const;

  // The Address::tenant of the caller's requests.
  absl::StatusOr<Digest> TenantOf(const Caller& caller) const;

  const Pricing& pricing() const;

  // --- The same steps one by one, for the proxy, which parses each request once.

  Identity Identify(const WireFormat& format, const HttpRequest& request) const;
  // Nothing if the request bypasses the cache. Takes out of `request` what is not to be compared:
  // opening greetings, and what the operator masks.
  std::optional<Query> Locate(const WireFormat& format, const Identity& identity,
                              ParsedRequest& request, const Controls& controls) const;
  Address AddressOf(const WireFormat& format, const Identity& identity,
                    const ParsedRequest& request, const Controls& controls) const;
  // The request's scope, if `scope_form` were its own.
  Digest ScopeOf(const Digest& family, const ParsedRequest& request, const Controls& controls,
                 absl::string_view scope_form) const;
  Answer PriceAnswer(const WireFormat& format, absl::string_view model, ParsedAnswer answer,
                     absl::Duration latency) const;

  const KeyedHash& hash() const;
  const Rules& rules() const;

 private:
  struct Parts;
  explicit RequestMapper(std::unique_ptr<const Parts> parts);

  const std::unique_ptr<const Parts> parts_;
};

}  // namespace reprise::server
