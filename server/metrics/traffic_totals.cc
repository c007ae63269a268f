#include "server/metrics/traffic_totals.h"

namespace reprise::server {
namespace {

constexpr auto kRelaxed = std::memory_order_relaxed;

size_t ThreadNumber() {
  static std::atomic<size_t> threads;
  thread_local const size_t number = threads++;
  return number;
}

bool Saves(Outcome outcome) {
  return outcome == Outcome::kExact || outcome == Outcome::kSemantic || outcome == Outcome::kShared;
}

}  // namespace

void TrafficTotals::Stripe::Tally::Add(const Usage& usage, double cost) {
  input_tokens.fetch_add(usage.input_tokens, kRelaxed);
  output_tokens.fetch_add(usage.output_tokens, kRelaxed);
  money.fetch_add(cost, kRelaxed);
}

void TrafficTotals::OnRequest(const RequestSummary& summary) {
  auto& tally =
      stripes_[ThreadNumber() % kStripes].by_outcome[static_cast<size_t>(summary.outcome)];
  tally.requests.fetch_add(1, kRelaxed);
  if (summary.no_cache_header) no_cache_requests_.fetch_add(1, kRelaxed);
  tally.Add(summary.usage, summary.money);
}

void TrafficTotals::OnSpent(const Usage& usage, double money) {
  stripes_.front().by_outcome[static_cast<size_t>(Outcome::kMiss)].Add(usage, money);
}

void TrafficTotals::OnUpstreamError(UpstreamError error) {
  upstream_errors_[static_cast<size_t>(error)].fetch_add(1, kRelaxed);
}

TrafficTotals::Totals TrafficTotals::Read() const {
  Totals totals;
  totals.no_cache_requests = no_cache_requests_.load(kRelaxed);
  for (const Stripe& stripe : stripes_) {
    for (size_t outcome = 0; outcome < kOutcomeNames.size(); ++outcome) {
      const auto& tally = stripe.by_outcome[outcome];
      Amount& amount = Saves(static_cast<Outcome>(outcome)) ? totals.saved : totals.spent;
      totals.requests[outcome] += tally.requests.load(kRelaxed);
      amount.usage.input_tokens += tally.input_tokens.load(kRelaxed);
      amount.usage.output_tokens += tally.output_tokens.load(kRelaxed);
      amount.money += tally.money.load(kRelaxed);
    }
  }
  for (size_t kind = 0; kind < upstream_errors_.size(); ++kind) {
    totals.upstream_errors[kind] = upstream_errors_[kind].load(kRelaxed);
  }
  return totals;
}

}  // namespace reprise::server
