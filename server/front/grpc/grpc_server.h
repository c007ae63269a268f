#pragma once

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/net/address.h"
#include "server/net/http_limits.h"
#include "server/net/tls.h"

namespace reprise::server {

class AdminApi;
class Proxy;

// Serves reprise.v1.Chat and reprise.v1.Admin, with health and reflection. Thread-safe.
class GrpcServer {
 public:
  struct Options {
    HostPort address;
    std::optional<TlsCredentials> tls;
    HttpLimits limits;  // Those on a body, headers and idle time apply here too.
  };

  // Returns once it is listening and healthy. `proxy` and `admin` must outlive the server.
  static absl::StatusOr<std::unique_ptr<GrpcServer>> Create(const Options& options, Proxy& proxy,
                                                            AdminApi& admin);

  // Cancels whatever is left.
  virtual ~GrpcServer() = default;

  // With the real port.
  virtual HostPort address() const = 0;

  // What the health service says.
  virtual void SetServing(bool serving) = 0;
  // Refuses new calls, waits up to `grace` for those in progress, and cancels the rest.
  virtual void Shutdown(absl::Duration grace) = 0;
};

}  // namespace reprise::server
