#include "server/app/serve_options.h"

#include <array>

#include "server/app/engine_flags.h"

namespace reprise::server {
namespace {

constexpr std::array kLogLevelNames = {"debug", "info", "warning", "error"};

void Declare(cli::Flags& flags, ListenerOptions& options) {
  flags.Section("Listeners");
  DeclareAddress(flags, "grpc", options.grpc, "Where to serve gRPC");
  DeclareAddress(flags, "http", options.http, "Where to serve the OpenAI-compatible API");
  DeclareAddress(flags, "admin", options.admin,
                 "Where to serve probes, metrics, the admin API and the status page");
  flags.Duration("shutdown-delay", options.shutdown_delay,
                 "How long to keep taking requests after SIGTERM, while readiness is off");
  flags.Duration("shutdown-grace", options.shutdown_grace,
                 "How long requests in progress then get to finish");
  Declare(flags, options.tls);
  Declare(flags, options.limits);
}

}  // namespace

void Declare(cli::Flags& flags, ServeOptions& options) {
  Declare(flags, options.engine);
  Declare(flags, options.receipts);
  flags.Switch("shadow", options.engine.shadow,
               "Forward every request, and report what the cache would have saved");
  Declare(flags, options.risk);
  Declare(flags, options.check);
  flags.Section("Upstream");
  Declare(flags, options.upstream);
  Declare(flags, options.listeners);
  Declare(flags, options.proxy);
  Declare(flags, options.embedder);
  Declare(flags, options.store);
  Declare(flags, options.fleet);
  flags.Section("Admin");
  Declare(flags, options.admin);
  Declare(flags, options.catalog);
  flags.Section("Logs");
  Declare(flags, options.request_log);
  flags.Choice("log-level", options.log_level, kLogLevelNames, "The least level to log");
}

}  // namespace reprise::server
