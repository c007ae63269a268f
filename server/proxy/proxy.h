// The request path between the listeners and the engine. It knows no wire format, and goes one way:
//
//   expand -> parse -> look up -> share a call -> look up alone -> call alone -> serve unaudited
//
// Expanding is only for a request that names an earlier hit. Most requests end at the lookup with a
// hit, or at the shared call with the upstream's answer. The next two are for a request that leaves
// a shared call unanswered, and the last for one whose audit fails. Up to the exact lookup it runs
// on the caller's thread, so a repeat is answered before Start returns. The gRPC and HTTP fronts
// are adapters over this one object.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "absl/functional/any_invocable.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/base/clock.h"
#include "core/base/digest.h"
#include "core/base/telemetry.h"
#include "core/engine/checker.h"
#include "core/engine/engine.h"
#include "server/exchange/observer.h"
#include "server/exchange/proxy_options.h"
#include "server/exchange/proxy_sink.h"
#include "server/matching/matcher.h"
#include "server/net/handler.h"
#include "server/tenancy/controls.h"
#include "server/tenancy/request_mapper.h"
#include "server/wire/wire_format.h"

namespace reprise::server {

class Receipts;

// Thread-safe. No method blocks. Stop the fronts before destroying it.
class Proxy {
 public:
  // All that these refer to must outlive the proxy.
  struct Parts {
    Engine& engine;
    const RequestMapper& mapper;
    Matcher& matcher;
    Handler& upstream;  // Without the operator's key: the proxy adds it.
    KeyedHash hash;
    const Clock& clock = SystemClock();
    Telemetry& telemetry = NoTelemetry();
    std::vector<ProxyObserver*> observers;
    // If set, called after feedback and before it is confirmed, to make a purge durable. May block.
    std::function<absl::Status()> flush;
    Receipts* receipts = nullptr;  // Without them, a request that needs one always misses.
    Checker* checker = nullptr;    // The engine's, if it has one.
  };

  static absl::StatusOr<std::unique_ptr<Proxy>> Create(const ProxyOptions& options, Parts parts);
  virtual ~Proxy() = default;

  // As Handler::Start. `request` has a target that `format` serves, the caller's credential in its
  // headers, and a body in that format. Controls in its headers are not read.
  [[nodiscard]] virtual std::unique_ptr<Call> Start(const WireFormat& format, HttpRequest request,
                                                    Controls controls,
                                                    std::shared_ptr<ProxySink> sink) = 0;

  // Sends any other request upstream untouched, as Outcome::kBypass, unless it is for a replayed
  // response.
  [[nodiscard]] virtual std::unique_ptr<Call> Forward(HttpRequest request,
                                                      std::shared_ptr<ProxySink> sink) = 0;

  // Takes a caller's word on an entry of its own tenant; any other is NotFound. `caller` needs no
  // body. `done` is called once, from any thread.
  virtual void Report(const HttpRequest& caller, Feedback feedback,
                      absl::AnyInvocable<void(absl::Status)> done) = 0;

  // Requests that wait for a lookup or the upstream.
  virtual int64_t pending() const = 0;
};

}  // namespace reprise::server
