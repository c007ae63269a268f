#include "server/app/fronts.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/front/http/http_front.h"

namespace reprise::server {
namespace {

template <typename Server>
absl::Status Bind(absl::string_view setting, absl::StatusOr<std::unique_ptr<Server>> opened,
                  std::unique_ptr<Server>& server) {
  if (!opened.ok()) return WithContext(opened.status(), setting);
  server = *std::move(opened);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Fronts>> Fronts::Open(const ListenerOptions& options,
                                                     Service& service) {
  REPRISE_ASSIGN_OR_RETURN(const std::optional<TlsCredentials> tls, LoadTls(options.tls));
  std::unique_ptr<Fronts> fronts(new Fronts());
  fronts->http_handler_ = NewHttpFront(service.proxy(), service.proxy_options());
  fronts->admin_handler_ =
      NewAdminPort({.on_loopback = IsLoopbackHost(options.admin.host),
                    .needs_client_certificate = tls && !tls->client_ca.empty(),
                    .is_ready = [&ready = fronts->ready_] { return ready.load(); },
                    .metrics = [&service] { return service.RenderMetrics(); }},
                   service.admin());

  const HttpServer::Options http{.address = options.http,
                                 .tls = tls,
                                 .limits = options.limits,
                                 .telemetry = &service.telemetry()};
  const HttpServer::Options admin{.address = options.admin,
                                  .tls = tls,
                                  .client_certificate_optional = true,
                                  .limits = options.limits,
                                  .threads = 1,
                                  .name = "admin"};
  const GrpcServer::Options grpc{.address = options.grpc, .tls = tls, .limits = options.limits};
  REPRISE_RETURN_IF_ERROR(
      Bind("--http", HttpServer::Create(http, *fronts->http_handler_), fronts->http_));
  REPRISE_RETURN_IF_ERROR(
      Bind("--grpc", GrpcServer::Create(grpc, service.proxy(), service.admin()), fronts->grpc_));
  fronts->ready_ = true;
  REPRISE_RETURN_IF_ERROR(
      Bind("--admin", HttpServer::Create(admin, *fronts->admin_handler_), fronts->admin_));
  return fronts;
}

std::string Fronts::Addresses() const {
  return absl::StrCat("grpc=", grpc_->address().ToString(), " http=", http_->address().ToString(),
                      " admin=", admin_->address().ToString());
}

void Fronts::SetUnready() {
  ready_ = false;
  grpc_->SetServing(false);
}

void Fronts::Shutdown(absl::Duration grace) {
  const Stopwatch stopwatch;
  const auto left = [&] { return std::max(absl::ZeroDuration(), grace - stopwatch.Elapsed()); };
  http_->StopAccepting();
  grpc_->Shutdown(left());
  http_->Shutdown(left());
  admin_->Shutdown(left());
}

}  // namespace reprise::server
