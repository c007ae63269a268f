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

void TrafficTotals::Stripe::Tally::Add(const Amount& amount) {
  input_tokens.fetch_add(amount.usage.input_tokens, kRelaxed);
  output_tokens.fetch_add(amount.usage.output_tokens, kRelaxed);
  money.fetch_add(amount.money, kRelaxed);
  list_money.fetch_add(amount.list_money, kRelaxed);
  unpriced_tokens.fetch_add(amount.unpriced_tokens, kRelaxed);
}

Amount TrafficTotals::Stripe::Tally::Read() const {
  return {.usage = {input_tokens.load(kRelaxed), output_tokens.load(kRelaxed)},
          .money = money.load(kRelaxed),
          .list_money = list_money.load(kRelaxed),
          .unpriced_tokens = unpriced_tokens.load(kRelaxed)};
}

void TrafficTotals::OnRequest(const RequestSummary& summary) {
  Stripe& stripe = stripes_[ThreadNumber() % kStripes];
  auto& tally = stripe.by_outcome[static_cast<size_t>(summary.outcome)];
  tally.requests.fetch_add(1, kRelaxed);
  if (summary.no_cache_header) no_cache_requests_.fetch_add(1, kRelaxed);
  tally.Add(Amount::Of(summary.usage, summary.money, summary.list_money));
  if (summary.unmetered) unmetered_requests_.fetch_add(1, kRelaxed);
  if (Saves(summary.outcome) && summary.upstream_time > summary.elapsed) {
    stripe.seconds_saved.fetch_add(absl::ToDoubleSeconds(summary.upstream_time - summary.elapsed),
                                   kRelaxed);
  }
}

void TrafficTotals::OnSpent(const Answer& answer) {
  stripes_.front().by_outcome[static_cast<size_t>(Outcome::kMiss)].Add(
      Amount::Of(answer.usage, answer.money, answer.list_money));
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
      amount += tally.Read();
    }
    totals.seconds_saved += stripe.seconds_saved.load(kRelaxed);
  }
  totals.unmetered_requests = unmetered_requests_.load(kRelaxed);
  for (size_t kind = 0; kind < upstream_errors_.size(); ++kind) {
    totals.upstream_errors[kind] = upstream_errors_[kind].load(kRelaxed);
  }
  return totals;
}

}  // namespace reprise::server
