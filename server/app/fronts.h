#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/app/service.h"
#include "server/front/grpc/grpc_server.h"
#include "server/net/http_server.h"

namespace reprise::server {

// The three listeners in front of a service.
class Fronts {
 public:
  // Returns once all are listening and ready. `service` must outlive them.
  static absl::StatusOr<std::unique_ptr<Fronts>> Open(const ListenerOptions& options,
                                                      Service& service);

  // "grpc=HOST:PORT http=HOST:PORT admin=HOST:PORT", with the real ports.
  std::string Addresses() const;

  // Fails the readiness probes, and goes on serving.
  void SetUnready();
  // Takes no more requests, and gives those in progress `grace` to finish. Probes and metrics are
  // answered until the end.
  void Shutdown(absl::Duration grace);

 private:
  Fronts() = default;

  std::atomic<bool> ready_ = false;
  std::unique_ptr<Handler> admin_handler_;
  std::unique_ptr<Handler> http_handler_;
  std::unique_ptr<HttpServer> admin_;
  std::unique_ptr<HttpServer> http_;
  std::unique_ptr<GrpcServer> grpc_;
};

}  // namespace reprise::server
