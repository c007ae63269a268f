#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "core/base/clock.h"
#include "core/embed/embedder.h"
#include "core/risk/risk_model.h"
#include "core/store/scope_key.h"
#include "server/app/serve_options.h"
#include "server/diagnosis/diagnoser.h"
#include "server/embed/models.h"
#include "server/metrics/metrics.h"
#include "server/metrics/traffic_totals.h"
#include "server/proxy/proxy.h"

namespace reprise::server {

// Everything behind the listeners, put together. Each member may use those declared before it.
class Service {
 public:
  // Returns once the data folder is loaded. `clock` must outlive the service.
  static absl::StatusOr<std::unique_ptr<Service>> Create(const ServeOptions& options,
                                                         const Clock& clock);
  ~Service();

  Engine& engine() { return *engine_; }
  Proxy& proxy() { return *proxy_; }
  const ProxyOptions& proxy_options() const { return options_.proxy; }
  AdminApi& admin() { return *admin_; }
  Telemetry& telemetry() { return *metrics_; }
  std::string RenderMetrics() const;

  // Lets go of what has expired. Call it now and then.
  void Expire();

  // Hands what is unsent to the fleet and what is unwritten to the disk. Stop the listeners first.
  absl::Status Stop();

 private:
  Service(const ServeOptions& options, const Clock& clock);

  absl::Status OpenEngine();
  absl::Status OpenCatalogEngine();
  absl::Status OpenStorage();
  absl::Status OpenApis();

  ServeOptions options_;
  const Clock& clock_;
  const std::unique_ptr<Metrics> metrics_ = Metrics::Create();
  TrafficTotals traffic_;
  ScopeKey key_;
  std::unique_ptr<RequestMapper> mapper_;
  std::unique_ptr<Handler> upstream_;
  std::unique_ptr<Handler> operators_upstream_;  // For the calls that no client made.
  std::unique_ptr<Models> models_;
  std::unique_ptr<RiskModel> risk_;
  std::unique_ptr<ModelChecker> checker_;  // Null without --check-model.
  std::unique_ptr<Engine> engine_;
  std::unique_ptr<Matcher> matcher_;
  std::unique_ptr<Diagnoser> diagnoser_;
  std::unique_ptr<Store> store_;
  std::unique_ptr<Fleet> fleet_;
  std::unique_ptr<Receipts> receipts_;
  std::unique_ptr<Transfer> transfer_;
  std::unique_ptr<ProxyObserver> request_log_;
  std::unique_ptr<Proxy> proxy_;
  std::shared_ptr<AdminApi> admin_;
};

}  // namespace reprise::server
