#include "server/app/service.h"

#include "core/base/status.h"
#include "server/transfer/transfer.h"
#include "server/upstream/operator_key.h"

namespace reprise::server {
namespace {

// For lookups that wait, on a remote embedder or for a catalogue's fill, more than they compute.
constexpr int64_t kWaitingLookupThreads = 32;

}  // namespace

absl::StatusOr<std::unique_ptr<Service>> Service::Create(const ServeOptions& options,
                                                         const Clock& clock) {
  std::unique_ptr<Service> service(new Service(options, clock));
  REPRISE_RETURN_IF_ERROR(service->OpenEngine());
  REPRISE_RETURN_IF_ERROR(service->OpenStorage());
  REPRISE_RETURN_IF_ERROR(service->OpenApis());
  return service;
}

Service::Service(const ServeOptions& options, const Clock& clock)
    : options_(options), clock_(clock), key_(options.store.scope_key) {
  options_.proxy.shadow = options.engine.shadow;
  options_.engine.keep_stale = options.proxy.stale_if_error;
  if (options.proxy.lookup_threads == 0 &&
      (IsRemote(options.embedder) || options.catalog.enabled())) {
    options_.proxy.lookup_threads = kWaitingLookupThreads;
  }
}

Service::~Service() = default;

std::string Service::RenderMetrics() const {
  return metrics_->Render(
      {.traffic = traffic_.Read(),
       .engine = engine_->Stats(),
       .receipts = receipts_->Stats(),
       .risk = engine_->Risks(),
       .checks = checker_ ? checker_->Stats() : CheckStats(),
       .max_bytes = options_.engine.max_bytes,
       .pending_requests = proxy_->pending(),
       .store_healthy = store_->healthy(),
       .fleet_connected = fleet_ ? std::optional(fleet_->connected()) : std::nullopt,
       .embedder = std::string(models_->embedder().model_id())});
}

void Service::Expire() {
  engine_->Expire();
  receipts_->Expire();
}

absl::Status Service::Stop() {
  admin_ = nullptr;
  proxy_ = nullptr;
  fleet_ = nullptr;
  absl::Status stopped = store_->Stop();
  stopped.Update(receipts_->Stop());
  return stopped;
}

absl::Status Service::OpenEngine() {
  REPRISE_ASSIGN_OR_RETURN(mapper_, RequestMapper::Create(options_.proxy.tenancy, key_.hash()));
  REPRISE_ASSIGN_OR_RETURN(upstream_, OpenUpstream(options_.upstream));
  operators_upstream_ = WithOperatorKey(*upstream_, options_.proxy.upstream_key);
  REPRISE_ASSIGN_OR_RETURN(models_, Models::Open(options_.embedder, {}, clock_, *metrics_));
  const bool operator_can_call =
      !options_.proxy.upstream_key.empty() || options_.upstream.is_mock();
  Handler* const paid_upstream = operator_can_call ? operators_upstream_.get() : nullptr;
  REPRISE_ASSIGN_OR_RETURN(
      risk_, OpenRiskModel(options_.risk, models_->embedder(), models_->verifier(), paid_upstream,
                           clock_, *metrics_));
  if (options_.check.enabled() && (options_.catalog.enabled() || options_.risk.distance)) {
    return absl::InvalidArgumentError(
        "--check-model needs the learned risk, which --catalog and a fixed --distance replace");
  }
  REPRISE_ASSIGN_OR_RETURN(
      checker_, ModelChecker::Open(options_.check, {*upstream_, paid_upstream,
                                                    options_.proxy.tenancy, clock_, *metrics_}));
  if (options_.catalog.enabled()) return OpenCatalogEngine();
  REPRISE_ASSIGN_OR_RETURN(
      engine_, Engine::Create(options_.engine, {models_->prompt_embedder(), *risk_, clock_,
                                                *metrics_, checker_.get()}));
  return absl::OkStatus();
}

absl::Status Service::OpenCatalogEngine() {
  if (!options_.store.data_dir.empty() || !options_.fleet.redis.url.empty() ||
      options_.engine.shadow) {
    return absl::InvalidArgumentError(
        "--catalog cannot be used with --data-dir, --redis or --shadow");
  }
  Distance distance;
  distance.kind = options_.risk.distance.value_or(distance.kind);
  distance.min_similarity = options_.risk.min_similarity.value_or(distance.min_similarity);
  const auto count_fill = [this](const absl::StatusOr<Answer>& fill) {
    if (fill.ok()) return traffic_.OnSpent(*fill);
    traffic_.OnUpstreamError(UpstreamError::kBrokenAnswer);
  };
  REPRISE_ASSIGN_OR_RETURN(engine_,
                           OpenCatalog(options_.catalog, options_.engine,
                                       {.engine = {models_->embedder(), *risk_, clock_, *metrics_},
                                        .mapper = *mapper_,
                                        .upstream = *operators_upstream_,
                                        .distance = distance,
                                        .on_fill = count_fill}));
  return absl::OkStatus();
}

absl::Status Service::OpenStorage() {
  REPRISE_ASSIGN_OR_RETURN(
      store_, StartStore(options_.store, key_, *engine_, *risk_, models_->embedder(), *metrics_));
  REPRISE_ASSIGN_OR_RETURN(
      fleet_, Fleet::Join(options_.fleet,
                          {.engine = *engine_,
                           .store = *store_,
                           .key = key_,
                           .embedder = models_->embedder().model_id(),
                           .answer_life = options_.engine.lifetime + options_.engine.keep_stale,
                           .clock = clock_,
                           .telemetry = *metrics_}));
  REPRISE_ASSIGN_OR_RETURN(receipts_,
                           Receipts::Open(options_.receipts, {.answers = *engine_,
                                                              .embedder = models_->embedder(),
                                                              .key = key_,
                                                              .data_dir = options_.store.data_dir,
                                                              .fleet = options_.fleet,
                                                              .clock = clock_,
                                                              .telemetry = *metrics_}));
  const bool key_is_fixed = fleet_ != nullptr || options_.catalog.enabled();
  transfer_ = std::make_unique<Transfer>(Transfer::Parts{.engine = *engine_,
                                                         .key = key_,
                                                         .embedder = models_->embedder().model_id(),
                                                         .key_is_fixed = key_is_fixed,
                                                         .clock = clock_,
                                                         .mapper = mapper_.get()});
  return absl::OkStatus();
}

absl::Status Service::OpenApis() {
  matcher_ = std::make_unique<Matcher>(options_.proxy.matching, *mapper_, *engine_);
  REPRISE_ASSIGN_OR_RETURN(request_log_,
                           OpenRequestLog(options_.request_log, *mapper_, clock_, *metrics_));
  diagnoser_ = std::make_unique<Diagnoser>(*mapper_, *engine_);
  std::vector<ProxyObserver*> observers = {&traffic_, metrics_.get(), diagnoser_.get()};
  if (request_log_) observers.push_back(request_log_.get());
  REPRISE_ASSIGN_OR_RETURN(
      proxy_, Proxy::Create(options_.proxy, {.engine = *engine_,
                                             .mapper = *mapper_,
                                             .matcher = *matcher_,
                                             .upstream = *upstream_,
                                             .hash = key_.hash(),
                                             .clock = clock_,
                                             .telemetry = *metrics_,
                                             .observers = observers,
                                             .flush = [this] { return store_->Flush(); },
                                             .receipts = receipts_.get(),
                                             .checker = checker_.get()}));
  admin_ = NewAdminApi(options_.admin, {.engine = *engine_,
                                        .engine_options = options_.engine,
                                        .mapper = *mapper_,
                                        .matcher = *matcher_,
                                        .diagnoser = *diagnoser_,
                                        .traffic = traffic_,
                                        .transfer = *transfer_,
                                        .store = *store_,
                                        .receipts = *receipts_,
                                        .embedder = std::string(models_->embedder().model_id()),
                                        .clock = clock_,
                                        .checker = checker_.get()});
  return absl::OkStatus();
}

}  // namespace reprise::server
