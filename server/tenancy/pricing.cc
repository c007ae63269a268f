#include "server/tenancy/pricing.h"

#include <algorithm>
#include <utility>

#include "server/tenancy/patterns.h"

namespace reprise::server {
namespace {

constexpr double kTokensPerPrice = 1e6;
constexpr int64_t kInputTokensPerOutputToken = 4;

double Charge(const Price& price, const Usage& usage, int64_t cached_input_tokens) {
  return (price.input * static_cast<double>(usage.input_tokens - cached_input_tokens) +
          price.cached_input.value_or(price.input) * static_cast<double>(cached_input_tokens) +
          price.output * static_cast<double>(usage.output_tokens)) /
         kTokensPerPrice;
}

}  // namespace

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
                      int64_t cached_input_tokens) const {
  const Price* price = Find(model);
  return price == nullptr ? 0 : Charge(*price, usage, cached_input_tokens);
}

double Pricing::Cost(absl::string_view model, const Usage& usage, int64_t cached_input_tokens,
                     absl::Duration latency) const {
  if (unit_ == CostUnit::kLatency) return absl::ToDoubleSeconds(latency);
  if (unit_ == CostUnit::kTokens) {
    return static_cast<double>(usage.input_tokens +
                               (kInputTokensPerOutputToken * usage.output_tokens));
  }
  const Price* price = Find(model);
  return Charge(price == nullptr ? mean_ : *price, usage, cached_input_tokens);
}

}  // namespace reprise::server
