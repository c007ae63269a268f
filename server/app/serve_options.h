#pragma once

#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "core/base/log.h"
#include "core/engine/engine.h"
#include "server/catalog/catalog.h"
#include "server/embed/embedder_setup.h"
#include "server/exchange/proxy_options.h"
#include "server/fleet/fleet.h"
#include "server/front/admin/admin_setup.h"
#include "server/net/address.h"
#include "server/net/http_limits.h"
#include "server/net/tls.h"
#include "server/receipts/receipts.h"
#include "server/request_log/request_log.h"
#include "server/risk/model_checker.h"
#include "server/risk/risk_setup.h"
#include "server/store/store_setup.h"
#include "server/upstream/upstream_setup.h"

namespace reprise::server {

struct ListenerOptions {
  HostPort grpc = {.port = 50051};
  HostPort http = {.port = 8080};
  HostPort admin = {.port = 9090};
  TlsOptions tls;
  HttpLimits limits;
  // On SIGTERM: how long to go on taking requests while unready, and then how long to let them end.
  absl::Duration shutdown_delay;
  absl::Duration shutdown_grace = absl::Seconds(25);
};

// Every setting of `reprise serve`.
struct ServeOptions {
  UpstreamOptions upstream;
  ListenerOptions listeners;
  EngineOptions engine;
  ReceiptOptions receipts;
  RiskOptions risk;
  CheckOptions check;
  EmbedderOptions embedder;
  ProxyOptions proxy;
  AdminOptions admin;
  StoreOptions store;
  FleetOptions fleet;
  CatalogOptions catalog;
  RequestLogOptions request_log;
  LogLevel log_level = LogLevel::kInfo;
};

void Declare(cli::Flags& flags, ServeOptions& options);

}  // namespace reprise::server
