#include "cli/warm/fetching.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <future>
#include <string>
#include <utility>
#include <vector>

#include "core/base/status.h"

namespace reprise::cli {
namespace {

// An answer that is not kept has been paid for all the same, at a cost that nothing reports.
constexpr int kMaxRejectionsInARow = 3;

struct Purchase {
  double cost = 0;
  std::optional<std::string> rejection;
};

absl::StatusOr<Purchase> Buy(LoggedPrompt prompt, const TargetCache& cache) {
  absl::StatusOr<std::string> completion = cache.Fetch(prompt.request);
  if (absl::IsInvalidArgument(completion.status())) {
    return Purchase{.rejection = std::string(completion.status().message())};
  }
  REPRISE_ASSIGN_OR_RETURN(prompt.answer, std::move(completion));
  prompt.answer_is_completion = true;
  Purchase purchase;
  const auto note = [&](const LoggedPrompt&, const std::string& why) { purchase.rejection = why; };
  REPRISE_ASSIGN_OR_RETURN(const TargetCache::Loaded loaded,
                           cache.Load(std::array{&std::as_const(prompt)}, note));
  purchase.cost = loaded.answer_cost;
  return purchase;
}

class Fetcher {
 public:
  Fetcher(const FetchOptions& options, const TargetCache& cache,
          const TargetCache::OnRejected& on_rejected)
      : options_(options), cache_(cache), on_rejected_(on_rejected) {}

  FetchResult Run(std::span<const LoggedPrompt* const> missing) {
    while (!missing.empty() && result_.failure.ok() && !result_.reached_cap) {
      const std::span<const LoggedPrompt* const> wave = missing.first(CountAffordable(missing));
      result_.reached_cap = wave.empty();
      std::vector<std::future<absl::StatusOr<Purchase>>> purchases;
      for (const LoggedPrompt* prompt : wave) {
        purchases.push_back(std::async(std::launch::async, Buy, *prompt, std::cref(cache_)));
      }
      for (size_t i = 0; i < wave.size(); ++i) Settle(*wave[i], purchases[i].get());
      missing = missing.subspan(wave.size());
    }
    return result_;
  }

 private:
  double Reserve(const LoggedPrompt& prompt) const {
    return std::max(dearest_, prompt.seen.costs.mean());
  }

  // Calls go one at a time until an answer has shown what the proxy's costs are like.
  size_t CountAffordable(std::span<const LoggedPrompt* const> missing) const {
    const size_t most = std::min<size_t>(missing.size(), dearest_ > 0 ? options_.parallel : 1);
    double left = options_.max_cost - result_.spent;
    size_t count = 0;
    while (count < most && left > 0 && Reserve(*missing[count]) <= left) {
      left -= Reserve(*missing[count++]);
    }
    return count;
  }

  void Settle(const LoggedPrompt& prompt, const absl::StatusOr<Purchase>& purchase) {
    if (!purchase.ok()) {
      result_.failure.Update(purchase.status());
      return;
    }
    const double cost = purchase->cost > 0 ? purchase->cost : Reserve(prompt);
    result_.spent += cost;
    dearest_ = std::max(dearest_, purchase->cost);
    if (purchase->rejection) {
      on_rejected_(prompt, *purchase->rejection);
      if (++rejections_in_a_row_ == kMaxRejectionsInARow) {
        result_.failure.Update(absl::AbortedError("answer after answer cannot be cached"));
      }
      return;
    }
    rejections_in_a_row_ = 0;
    ++result_.fetched;
    if (cost == 0 && std::isfinite(options_.max_cost)) {
      result_.failure.Update(absl::FailedPreconditionError(
          "neither the log nor the proxy gives this answer a cost, so no cap can be kept; "
          "use --max-cost inf"));
    }
  }

  const FetchOptions& options_;
  const TargetCache& cache_;
  const TargetCache::OnRejected& on_rejected_;
  FetchResult result_;
  double dearest_ = 0;
  int rejections_in_a_row_ = 0;
};

}  // namespace

std::optional<double> EstimateCost(std::span<const LoggedPrompt* const> missing,
                                   std::span<const LoggedPrompt> log) {
  CostTally all;
  for (const LoggedPrompt& prompt : log) {
    all.calls += prompt.seen.costs.calls;
    all.total += prompt.seen.costs.total;
  }
  if (all.calls == 0 && !missing.empty()) return std::nullopt;
  double estimate = 0;
  for (const LoggedPrompt* prompt : missing) {
    estimate += (prompt->seen.costs.calls > 0 ? prompt->seen.costs : all).mean();
  }
  return estimate;
}

FetchResult FetchAnswers(std::span<const LoggedPrompt* const> missing, const FetchOptions& options,
                         const TargetCache& cache, const TargetCache::OnRejected& on_rejected) {
  return Fetcher(options, cache, on_rejected).Run(missing);
}

}  // namespace reprise::cli
