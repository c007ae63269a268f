// All that the learned risk keeps. Every table is bounded, and forgets what was least lately used.
#pragma once

#include <cstddef>

#include "core/base/digest.h"
#include "core/base/lru_map.h"
#include "core/risk/account.h"
#include "core/risk/prior.h"
#include "core/risk/traffic_model.h"
#include "core/types/types.h"

namespace reprise {

// Each tenant has an account, and a model that starts from the prior. Each of its families has a
// model too, which starts from the tenant's. Both learn from the family's lessons. Not thread-safe.
class LearnedState {
 public:
  explicit LearnedState(const RiskPrior& prior);

  // The most particular one that there is.
  const TrafficModel& ModelFor(const Address& address) const;

  // Calls `teach` on the tenant's model and then on the family's, if it has been busy enough to
  // have one. A system prompt that is never seen twice would otherwise push out all the others.
  template <typename Teach>
  void ForEachModelOf(const Address& address, Teach teach) {
    TrafficModel& tenant = OpenModel(address.tenant);
    TrafficModel* const family = OpenFamily(address.family, tenant);
    teach(tenant);
    if (family != nullptr) teach(*family);
  }

  const RiskAccount& overall() const { return overall_; }
  const RiskAccount& AccountOf(const Digest& tenant) const;
  RiskAccount& OpenAccount(const Digest& tenant);

  // Calls `book` on the tenant's account and on the overall one.
  template <typename Book>
  void ForEachAccountOf(const Digest& tenant, Book book) {
    book(OpenAccount(tenant));
    book(overall_);
  }

  template <typename Visit>
  void Fields(Visit& visit) {
    visit("tenant_models", tenant_models_);
    visit("family_models", family_models_);
    visit("tenant_accounts", accounts_);
    visit("overall_account", overall_);
  }

 private:
  TrafficModel& OpenModel(const Digest& tenant);
  TrafficModel* OpenFamily(const Digest& family, const TrafficModel& tenant);

  TrafficModel untaught_;
  LruMap<Digest, TrafficModel> tenant_models_;
  LruMap<Digest, TrafficModel> family_models_;
  LruMap<Digest, int> uses_of_new_families_;
  RiskAccount unopened_;
  RiskAccount overall_;
  LruMap<Digest, RiskAccount> accounts_;
};

}  // namespace reprise
