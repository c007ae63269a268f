// Who a request comes from, going by its headers and its target.
#pragma once

#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/base/digest.h"
#include "server/net/handler.h"
#include "server/tenancy/tenancy_options.h"
#include "server/wire/wire_format.h"

namespace reprise::server {

// It holds no credential, only keyed digests.
struct Identity {
  Digest tenant;
  std::string tenant_name;  // Empty for a tenant without one.
  Digest credential;        // Of everything by which the upstream may accept or reject the caller.
  bool anonymous = false;   // It sent no credential header.
  bool bare = false;        // Nor a query or a scope header, in which a key might hide.
  // Of the path, query and headers that shape the answer, or that narrow a named tenant. All zeros
  // if there are none.
  Digest setting;
  // If nothing went into `setting` but headers of the API itself, which are no secret: those.
  Headers api_headers;
};

// Any header whose name suggests a secret. An upstream may authenticate by one that we have never
// heard of, and its callers must still be kept apart.
bool IsCredentialHeader(absl::string_view name);

// Whether the header is one by which a provider's clients choose how its API behaves.
bool IsApiHeader(const WireFormat& format, absl::string_view lower_case_name);

// The header that carries `key` under `name`, as clients write it.
Headers::value_type CredentialIn(absl::string_view name, absl::string_view key);

// Thread-safe.
class Tenants {
 public:
  static absl::StatusOr<Tenants> Create(const TenancyOptions& options, KeyedHash hash);

  Identity Identify(const WireFormat& format, const Headers& headers,
                    absl::string_view target) const;
  // As a client of the tenant `name` that sends `headers` besides its key.
  absl::StatusOr<Identity> IdentifyAs(absl::string_view name, const WireFormat& format,
                                      Headers headers, absl::string_view target) const;

 private:
  struct Evidence;

  explicit Tenants(KeyedHash hash) : hash_(std::move(hash)) {}
  absl::Status Add(const NamedTenant& tenant);
  Evidence Gather(const WireFormat& format, const Headers& headers) const;
  // Also takes the key that names the tenant out of the credentials.
  absl::string_view TakeName(Evidence& evidence) const;
  Identity Conclude(absl::string_view name, const Evidence& evidence, const WireFormat& format,
                    absl::string_view target) const;

  KeyedHash hash_;
  std::vector<std::string> names_;
  absl::flat_hash_map<std::string, std::string> name_by_key_digest_;
  std::string anonymous_name_;
  std::vector<std::string> scope_headers_;
};

}  // namespace reprise::server
