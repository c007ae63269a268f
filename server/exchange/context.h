#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/base/clock.h"
#include "core/base/lru_map.h"
#include "core/base/mutex.h"
#include "core/base/telemetry.h"
#include "core/engine/engine.h"
#include "server/exchange/admission.h"
#include "server/exchange/observer.h"
#include "server/exchange/proxy_options.h"
#include "server/matching/matcher.h"
#include "server/net/handler.h"
#include "server/tenancy/credential_ledger.h"
#include "server/tenancy/request_mapper.h"

namespace reprise::server {

class Receipts;

// The models whose upstream rejects a request for usage in a stream. Thread-safe.
class UsageRefusals {
 public:
  bool Has(const std::string& model) const {
    const MutexLock lock(mutex_);
    return models_.Peek(model) != nullptr;
  }
  void Add(const std::string& model) {
    const MutexLock lock(mutex_);
    models_.Put(model, true);
  }

 private:
  static constexpr size_t kMaxModels = 256;

  mutable Mutex mutex_;
  LruMap<std::string, bool> models_ ABSL_GUARDED_BY(mutex_){kMaxModels};
};

// What all the requests of one proxy share.
struct ProxyContext {
  const ProxyOptions options;
  Engine& engine;
  const RequestMapper& mapper;
  Matcher& matcher;
  const std::unique_ptr<Handler> upstream;  // With the operator's key, if there is one.
  const Clock& clock;
  Telemetry& telemetry;
  const std::vector<ProxyObserver*> observers;
  Receipts* const receipts;  // May be null.
  const std::shared_ptr<Admission> admission;
  CredentialLedger credentials;
  UsageRefusals usage_refusals;

  bool has_operator_key() const { return !options.upstream_key.empty(); }

  // With the operator's key, the upstream never sees the caller's, so there is nothing to check.
  CredentialStatus StatusOf(const Identity& caller, bool can_check) {
    return has_operator_key() ? CredentialStatus::kTrusted : credentials.Look(caller, can_check);
  }

  // Counts a request that there is no room for, and returns the error to give the caller.
  absl::Status Refuse() const;

  void Tell(const RequestSummary& summary) const {
    for (ProxyObserver* observer : observers) observer->OnRequest(summary);
  }
  void Tell(UpstreamError error) const {
    for (ProxyObserver* observer : observers) observer->OnUpstreamError(error);
  }

  // Counts the upstream's status, if it is an error.
  void NoteStatus(int status) const;
  // Counts a call that broke, and returns the error to give the caller.
  absl::Status NoteFailure(const absl::Status& failure) const;
};

}  // namespace reprise::server
