#pragma once

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/base/telemetry.h"
#include "server/net/address.h"
#include "server/net/handler.h"
#include "server/net/http_limits.h"
#include "server/net/tls.h"

namespace reprise::server {

// Serves a Handler over HTTP/1.0 and 1.1, on a fixed number of threads. Thread-safe.
//
// The Handler gets whole requests, Host header included, whose target starts with "/". It may
// answer HEAD with a body, which is measured and left out. A response that ends in error before
// its head becomes 502, 503 or 504; after its head, the client gets what was sent so far and then a
// broken connection. When a client goes away, its Call is dropped.
class HttpServer {
 public:
  struct Options {
    HostPort address;
    std::optional<TlsCredentials> tls;
    // Under mutual TLS, also admits clients with no certificate, such as health probes.
    // HttpRequest::client_certified tells them apart.
    bool client_certificate_optional = false;
    HttpLimits limits;
    int threads = 0;                 // With 0, one for each available processor.
    std::string name = "http";       // Of the threads, as `top` shows it.
    Telemetry* telemetry = nullptr;  // Counts each request that it refuses for load.
  };

  // Returns once it is listening. `handler` must outlive the server.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Create(Options options, Handler& handler);

  // Cuts off whatever is left. No Call outlives this.
  virtual ~HttpServer() = default;

  // As bound: a numeric host, and the real port.
  virtual HostPort address() const = 0;

  // Stops accepting, and closes each connection as soon as it has no request in progress. Returns
  // without waiting for them, so that several listeners can share one grace period.
  virtual void StopAccepting() = 0;
  // StopAccepting, then waits up to `grace` for the requests in progress, and cuts off the rest.
  virtual void Shutdown(absl::Duration grace) = 0;
};

}  // namespace reprise::server
