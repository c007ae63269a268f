// Works out why recent requests went upstream, for `reprise diagnose`.
//
// Most causes are plain from the request. A request that opens a new scope is compared with the
// scopes seen lately, and the parts in which it differs from the closest take the blame.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/base/lru_map.h"
#include "core/base/mutex.h"
#include "core/engine/engine.h"
#include "server/diagnosis/causes.h"
#include "server/diagnosis/portrait.h"
#include "server/exchange/observer.h"
#include "server/tenancy/request_mapper.h"

namespace reprise::server {

struct Diagnosis {
  struct Finding {
    Blame blame;  // The latest of its kind.
    int64_t requests = 0;
    double cost_share = 0;  // A request with several causes shares its cost among them.
  };

  int64_t requests = 0;  // Hits included.
  int64_t upstream_requests = 0;
  std::vector<Finding> findings;  // The dearest first.
};

// Thread-safe. It keeps a fixed number of misses and scopes, and no user's message. A hit costs it
// one addition.
class Diagnoser final : public ProxyObserver, private ChangeListener {
 public:
  // Both must outlive it.
  Diagnoser(const RequestMapper& mapper, Engine& engine);
  ~Diagnoser() override;

  void OnRequest(const RequestSummary& summary) override;

  // Notes the scope of a request that an operator loads. `query` is its refined query.
  void NoteLoaded(const Caller& caller, absl::string_view request_json, const Controls& controls,
                  const Query& query);

  Diagnosis Diagnose() const;
  // Of the requests that a diagnosis covers, the share that missed and were not in English.
  double ForeignShare() const;

  // How a request's scope differs from the closest recent one: "the model (...)". Empty if its
  // scope is itself a recent one, or there is none.
  std::string DescribeScope(const Caller& caller, absl::string_view request_json,
                            const Controls& controls, const Query& query) const;

 private:
  struct Sample {
    int64_t number = 0;  // Among all requests.
    double cost = 0;
    std::vector<Blame> blames;
  };
  using PortraitPtr = std::shared_ptr<const Portrait>;

  void OnPurged(const Purge& purge, Origin origin) override;

  std::vector<Blame> BlamesFor(const RequestSummary& summary);
  // Remembers the request's scope. If it is new, returns how it differs from the closest.
  std::vector<Blame> NoteScope(const RequestSummary& summary);
  // Null if the scope is a recent one.
  PortraitPtr PortraitOfNew(const Caller& caller, absl::string_view request_json,
                            const Controls& controls, const Query& query) const;
  std::vector<Blame> CompareWithClosest(const Portrait& portrait) const;
  double CostOf(const RequestSummary& summary) const;

  const RequestMapper& mapper_;
  Engine& engine_;
  std::atomic<int64_t> requests_ = 0;
  mutable Mutex mutex_;
  int64_t requests_forgotten_ ABSL_GUARDED_BY(mutex_) = 0;
  std::deque<Sample> samples_ ABSL_GUARDED_BY(mutex_);  // Oldest first.
  LruMap<Digest, PortraitPtr> scopes_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace reprise::server
