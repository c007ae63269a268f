#pragma once

#include <functional>
#include <optional>

#include "absl/status/status.h"
#include "core/base/work_queue.h"
#include "server/exchange/context.h"
#include "server/exchange/exchange.h"
#include "server/wire/receipt_dialect.h"

namespace reprise::server {

// Deals with requests that name a replayed response, from its receipt. That may mean waiting for
// the disk, or for another replica's receipt to arrive, so it has threads of its own. Thread-safe.
class Recall {
 public:
  using Next = std::function<void(const ExchangePtr& exchange)>;

  explicit Recall(ProxyContext& context);

  // Replaces the proxy's ids in the request's body and calls `next`, or else ends the response.
  // The context and the format must have receipts.
  void Expand(const ExchangePtr& exchange, Next next);

  // A request for a response that this proxy replayed, of which the upstream knows nothing.
  struct Route : ReceiptRoute {
    const WireFormat* format = nullptr;
    Identity owner;
  };
  std::optional<Route> RouteOf(const HttpRequest& request) const;
  void Answer(const ExchangePtr& exchange, Route route);

 private:
  // One try at a request. An error ends the response, and OK leaves it to the step.
  using Step = std::function<absl::Status(ReceiptFinder find)>;

  Identity OwnerOf(const WireFormat& format, const HttpRequest& request) const;
  void Run(const ExchangePtr& exchange, Identity owner, Step step);
  // If it is `patient`, it waits for a receipt that may be on its way. If not, it returns false
  // where one is.
  bool Try(Exchange& exchange, const Identity& owner, const Step& step, const Stopwatch& waited,
           bool patient) const;

  ProxyContext& context_;
  WorkQueue waiting_;  // Apart from `work_`, so that no other request waits with these.
  WorkQueue work_;
};

}  // namespace reprise::server
