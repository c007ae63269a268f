#pragma once

#include <functional>
#include <memory>

#include "absl/functional/function_ref.h"
#include "core/base/work_queue.h"
#include "server/exchange/context.h"
#include "server/exchange/exchange.h"
#include "server/exchange/miss.h"
#include "server/proxy/checks.h"

namespace reprise::server {

// Answers requests from the cache, and says why when it cannot. What needs no embedding is settled
// on the caller's thread, and the rest on this object's own. Thread-safe.
class Lookups {
 public:
  using OnMiss = std::function<void(const ExchangePtr& exchange, Miss miss)>;
  // May take a request off our hands before it costs an embedding. True if it has.
  using Shortcut = absl::FunctionRef<bool(CredentialStatus credential)>;

  // `checker` is the engine's, or null.
  Lookups(ProxyContext& context, Checker* checker);

  // Serves the request a hit, or else calls `on_miss`, unless it is refused or its caller leaves.
  // `query` is the exchange's own, unless that has been refined.
  void Serve(
      const ExchangePtr& exchange, const Query& query, const OnMiss& on_miss,
      Shortcut shortcut = [](CredentialStatus /*credential*/) { return false; });

 private:
  struct Attempt;

  void SearchByMeaning(const Attempt& attempt);
  void Check(const Attempt& attempt, Lookup lookup);
  CredentialStatus CredentialFor(const Attempt& attempt, const Entry& entry);
  void Conclude(const Attempt& attempt, Lookup lookup);
  void Overrule(const Attempt& attempt, Miss::Cause cause);

  ProxyContext& context_;
  const std::unique_ptr<Checks> checks_;  // Null without a checker.
  WorkQueue searches_;                    // Feeds `checks_`, so it stops first.
};

}  // namespace reprise::server
