// The two tables that the learned risk keeps. Both are bounded, and forget what was least lately
// used. Neither is thread-safe.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "core/base/digest.h"
#include "core/base/lru_map.h"
#include "core/risk/account.h"
#include "core/risk/assessor.h"
#include "core/risk/prior.h"
#include "core/types/types.h"

namespace reprise {

// An assessor for each tenant, which starts from the prior, and for each of its families, which
// starts from the tenant's. Both learn from every lesson of the family.
class Assessors {
 public:
  explicit Assessors(const RiskPrior& prior);

  // The most particular one that there is.
  const Assessor& For(const Address& address) const;

  // Calls `teach` on the tenant's and then on the family's, if it has been busy enough to have one.
  // A system prompt that is never seen twice would otherwise push out all the others.
  template <typename Teach>
  void ForEachOf(const Address& address, Teach teach) {
    Assessor& tenant = OfTenant(address.tenant);
    Assessor* const family = OfFamily(address.family, tenant);
    teach(tenant);
    if (family != nullptr) teach(*family);
  }

 private:
  friend struct SavedRisk;

  Assessor& OfTenant(const Digest& tenant);
  Assessor* OfFamily(const Digest& family, const Assessor& tenant);

  Assessor untaught_;
  LruMap<Digest, Assessor> tenants_;
  LruMap<Digest, Assessor> families_;
  LruMap<Digest, int> lessons_of_new_families_;
};

class RiskAccounts {
 public:
  RiskAccounts();

  const RiskAccount& overall() const { return overall_; }
  const RiskAccount& Of(const Digest& tenant) const;
  RiskAccount& Open(const Digest& tenant);

  // Calls `book` on the tenant's account and on the overall one.
  template <typename Book>
  void ForEachOf(const Digest& tenant, Book book) {
    book(Open(tenant));
    book(overall_);
  }

 private:
  friend struct SavedRisk;

  RiskAccount unopened_;
  RiskAccount overall_;
  LruMap<Digest, RiskAccount> tenants_;
};

// A copy of both tables, and its stored form.
struct SavedRisk {
  template <typename Value>
  struct Keyed {
    Digest key;
    Value value;

    void Fields(Archive& archive) { archive(key.data, value); }
  };

  static absl::StatusOr<SavedRisk> FromBytes(absl::string_view bytes);
  std::string ToBytes() &&;

  void CopyFrom(const Assessors& assessors);
  void CopyFrom(const RiskAccounts& accounts);
  void MoveInto(Assessors& assessors);
  void MoveInto(RiskAccounts& accounts);

  uint64_t embedder = 0;  // A hash of its model id.
  // The most recently used first.
  std::vector<Keyed<Assessor>> tenant_assessors;
  std::vector<Keyed<Assessor>> family_assessors;
  std::vector<Keyed<RiskAccount>> tenant_accounts;
  RiskAccount overall;
};

}  // namespace reprise
