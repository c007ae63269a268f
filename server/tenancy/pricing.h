#pragma once

#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "core/types/types.h"
#include "server/tenancy/tenancy_options.h"
#include "server/wire/parsed.h"

namespace reprise::server {

// In US dollars; 0 for a model that is not listed.
double AtListPrice(absl::string_view model, const Usage& usage, const PromptCacheUse& cache);

// Turns usage into money, and into the cost that the policy compares across models.
class Pricing {
 public:
  Pricing(std::vector<Price> prices, CostUnit unit);

  bool HasPrice(absl::string_view model) const { return Find(model) != nullptr; }

  // 0 for a model without a price.
  double Money(absl::string_view model, const Usage& usage, const PromptCacheUse& cache) const;
  // At its list price, and 0 for a model that has a price of the operator's. For display only.
  double ListMoney(absl::string_view model, const Usage& usage, const PromptCacheUse& cache) const;
  double Cost(absl::string_view model, const Usage& usage, const PromptCacheUse& cache,
              absl::Duration latency) const;

  bool has_prices() const { return !prices_.empty(); }
  CostUnit unit() const { return unit_; }

 private:
  const Price* Find(absl::string_view model) const;

  std::vector<Price> prices_;  // The most specific first.
  CostUnit unit_;
  Price mean_;  // Stands in for a missing price, so that costs stay in one unit.
};

}  // namespace reprise::server
