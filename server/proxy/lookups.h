#pragma once

#include <functional>

#include "absl/functional/function_ref.h"
#include "core/base/work_queue.h"
#include "server/exchange/context.h"
#include "server/exchange/exchange.h"
#include "server/exchange/miss.h"

namespace reprise::server {

// Answers requests from the cache, and says why when it cannot. What needs no embedding is settled
// on the caller's thread, and the rest on this object's own. Thread-safe.
class Lookups {
 public:
  using OnMiss = std::function<void(const ExchangePtr& exchange, Miss miss)>;
  // May take a request off our hands before it costs an embedding. True if it has.
  using Shortcut = absl::FunctionRef<bool(CredentialStatus credential)>;

  explicit Lookups(ProxyContext& context);

  // Serves the request a hit, or else calls `on_miss`, unless it is refused or its caller leaves.
  // `query` is the exchange's own, unless that has been refined.
  void Serve(
      const ExchangePtr& exchange, const Query& query, const OnMiss& on_miss,
      Shortcut shortcut = [](CredentialStatus /*credential*/) { return false; });

 private:
  struct Attempt;

  void SearchByMeaning(const Attempt& attempt);
  void Conclude(const Attempt& attempt, Lookup lookup);
  void Overrule(const Attempt& attempt, Miss::Cause cause);

  ProxyContext& context_;
  WorkQueue searches_;
};

}  // namespace reprise::server
