#include "server/tenancy/pricing.h"

#include <algorithm>
#include <utility>

#include "server/tenancy/list_prices.h"
#include "server/tenancy/patterns.h"

namespace reprise::server {
namespace {

constexpr double kTokensPerPrice = 1e6;
constexpr int64_t kInputTokensPerOutputToken = 4;

double Charge(const Price& price, const Usage& usage, const PromptCacheUse& cache) {
  const auto times = [](double each, int64_t tokens) { return each * static_cast<double>(tokens); };
  const int64_t uncached =
      usage.input_tokens - cache.read - cache.written - cache.written_for_an_hour;
  const double write = price.cache_write.value_or(price.input);
  return (times(price.input, uncached) +
          times(price.cached_input.value_or(price.input), cache.read) +
          times(write, cache.written) +
          times(price.cache_write_1h.value_or(write), cache.written_for_an_hour) +
          times(price.output, usage.output_tokens)) /
         kTokensPerPrice;
}

}  // namespace

double AtListPrice(absl::string_view model, const Usage& usage, const PromptCacheUse& cache) {
  const Price* price = FindListPrice(model);
  return price == nullptr ? 0 : Charge(*price, usage, cache);
}

Pricing::Pricing(std::vector<Price> prices, CostUnit unit)
    : prices_(std::move(prices)),
      unit_(unit == CostUnit::kMoney && prices_.empty() ? CostUnit::kTokens : unit) {
  std::ranges::stable_sort(prices_, std::ranges::greater(), [](const Price& price) {
    return std::pair(!absl::EndsWith(price.model, "*"), price.model.size());
  });
  for (const Price& price : prices_) {
    mean_.input += price.input / static_cast<double>(prices_.size());
    mean_.output += price.output / static_cast<double>(prices_.size());
  }
}

const Price* Pricing::Find(absl::string_view model) const {
  for (const Price& price : prices_) {
    if (MatchesPattern(model, price.model)) return &price;
  }
  return nullptr;
}

double Pricing::Money(absl::string_view model, const Usage& usage,
                      const PromptCacheUse& cache) const {
  const Price* price = Find(model);
  return price == nullptr ? 0 : Charge(*price, usage, cache);
}

double Pricing::ListMoney(absl::string_view model, const Usage& usage,
                          const PromptCacheUse& cache) const {
  return Find(model) == nullptr ? AtListPrice(model, usage, cache) : 0;
}

double Pricing::Cost(absl::string_view model, const Usage& usage, const PromptCacheUse& cache,
                     absl::Duration latency) const {
  if (unit_ == CostUnit::kLatency) return absl::ToDoubleSeconds(latency);
  if (unit_ == CostUnit::kTokens) {
    return static_cast<double>(usage.input_tokens +
                               (kInputTokensPerOutputToken * usage.output_tokens));
  }
  const Price* price = Find(model);
  return Charge(price == nullptr ? mean_ : *price, usage, cache);
}

}  // namespace reprise::server
