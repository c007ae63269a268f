#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "core/types/types.h"
#include "server/exchange/observer.h"

namespace reprise::server {

// The one count of the proxy's traffic, which statistics and metrics both read. Thread-safe.
class TrafficTotals final : public ProxyObserver {
 public:
  struct Totals {
    std::array<int64_t, kOutcomeNames.size()> requests{};               // By Outcome.
    std::array<int64_t, kUpstreamErrorNames.size()> upstream_errors{};  // By UpstreamError.
    int64_t no_cache_requests = 0;  // Sent upstream by `Cache-Control: no-cache`.
    Amount spent;
    Amount saved;  // Before any judge's spending.
    double seconds_saved = 0;
    int64_t unmetered_requests = 0;
  };

  void OnRequest(const RequestSummary& summary) override;
  void OnUpstreamError(UpstreamError error) override;
  // Spending that no request caused, such as a catalogue's fill.
  void OnSpent(const Answer& answer);

  Totals Read() const;

 private:
  static constexpr size_t kCacheLine = 64;
  static constexpr size_t kStripes = 16;

  // Each thread counts in one stripe, so that hits on different cores share no cache line.
  struct alignas(kCacheLine) Stripe {
    struct Tally {
      std::atomic<int64_t> requests;
      std::atomic<int64_t> input_tokens;
      std::atomic<int64_t> output_tokens;
      std::atomic<double> money;
      std::atomic<double> list_money;
      std::atomic<int64_t> unpriced_tokens;

      void Add(const Amount& amount);
      Amount Read() const;
    };
    std::array<Tally, kOutcomeNames.size()> by_outcome;
    std::atomic<double> seconds_saved;
  };

  std::array<Stripe, kStripes> stripes_;
  std::atomic<int64_t> no_cache_requests_;
  std::array<std::atomic<int64_t>, kUpstreamErrorNames.size()> upstream_errors_;
  std::atomic<int64_t> unmetered_requests_;
};

}  // namespace reprise::server
