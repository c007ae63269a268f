// Prometheus metrics. docs/metrics.md lists them, and their names are a promise.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "core/base/telemetry.h"
#include "core/engine/engine.h"
#include "server/exchange/observer.h"
#include "server/metrics/traffic_totals.h"
#include "server/risk/model_checker.h"

namespace reprise::server {

// What other parts count for themselves, read at the moment of a scrape.
struct Readings {
  TrafficTotals::Totals traffic;
  EngineStats engine;
  EngineStats receipts;
  RiskStats risk;
  CheckStats checks;
  int64_t max_bytes = 0;
  int64_t pending_requests = 0;
  bool store_healthy = true;
  std::optional<bool> fleet_connected;  // Unset without a fleet.
  std::string embedder;                 // Its model id.
};

// Takes durations and fallbacks as they happen, and logs each kind of fallback now and then.
// Thread-safe.
class Metrics : public Telemetry, public ProxyObserver {
 public:
  static std::unique_ptr<Metrics> Create();

  // Everything, in Prometheus's text format.
  virtual std::string Render(const Readings& readings) const = 0;
};

}  // namespace reprise::server
