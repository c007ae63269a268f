// What `serve` needs to offer the admin API, free of protobuf.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "cli/settings/flags.h"
#include "core/base/clock.h"
#include "core/engine/engine.h"
#include "core/store/store.h"
#include "server/net/handler.h"

namespace reprise::server {

class AdminApi;
class Diagnoser;
class Matcher;
class ModelChecker;
class Receipts;
class RequestMapper;
class TrafficTotals;
class Transfer;

struct AdminOptions {
  std::string token;  // Without one, only a listener on loopback takes admin calls.
};

void Declare(cli::Flags& flags, AdminOptions& options);

// All that these refer to must outlive the API.
struct AdminParts {
  Engine& engine;
  EngineOptions engine_options;
  const RequestMapper& mapper;
  Matcher& matcher;
  Diagnoser& diagnoser;
  const TrafficTotals& traffic;
  const Transfer& transfer;
  Store& store;
  Receipts& receipts;
  std::string embedder;  // Its model id.
  const Clock& clock = SystemClock();
  const ModelChecker* checker = nullptr;  // Null without --check-model.
};

// The one implementation behind the gRPC Admin service and the admin port. Destroy those first.
std::shared_ptr<AdminApi> NewAdminApi(const AdminOptions& options, AdminParts parts);

struct AdminPortOptions {
  bool on_loopback = false;  // Where the listener is bound.
  // Under mutual TLS the listener should admit probes that have no certificate; the API will not.
  bool needs_client_certificate = false;
  std::function<bool()> is_ready;        // For /readyz. It must not block.
  std::function<std::string()> metrics;  // For /metrics, in Prometheus's text format.
};

// Serves /healthz, /readyz, /metrics, the JSON API under /admin/v1/, and the status page.
std::unique_ptr<Handler> NewAdminPort(AdminPortOptions options, AdminApi& api);

}  // namespace reprise::server
