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
// The length that is expected of the first answer: a short paragraph.
constexpr int64_t kFirstAnswerTokens = 64;

struct Purchase {
  double cost = 0;
  int64_t output_tokens = 0;
  std::optional<std::string> rejection;
};

absl::StatusOr<Purchase> Buy(LoggedPrompt prompt, const TargetCache& cache) {
  absl::StatusOr<TargetCache::Fetched> fetched = cache.Fetch(prompt.request);
  if (absl::IsInvalidArgument(fetched.status())) {
    return Purchase{.rejection = std::string(fetched.status().message())};
  }
  REPRISE_RETURN_IF_ERROR(fetched.status());
  prompt.answer = std::move(fetched->response);
  prompt.answer_is_completion = true;
  Purchase purchase{.output_tokens = fetched->output_tokens};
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

  FetchResult Run(std::span<const MissingAnswer> missing) {
    while (!missing.empty() && result_.failure.ok()) {
      const std::span<const MissingAnswer> wave = missing.first(CountAffordable(missing));
      if (wave.empty()) return StopBefore(missing.front());
      std::vector<std::future<absl::StatusOr<Purchase>>> purchases;
      for (const MissingAnswer& each : wave) {
        purchases.push_back(std::async(std::launch::async, Buy, *each.prompt, std::cref(cache_)));
      }
      for (size_t i = 0; i < wave.size(); ++i) Settle(wave[i], purchases[i].get());
      missing = missing.subspan(wave.size());
    }
    return result_;
  }

 private:
  // The log alone is not enough: it may have no costs, or have them in another unit.
  double ExpectedCost(const MissingAnswer& answer) const {
    const auto tokens = static_cast<double>(longest_ > 0 ? longest_ : kFirstAnswerTokens);
    return std::max({answer.logged_cost.value_or(0), dearest_,
                     answer.quote.input() + (answer.quote.per_output_token() * tokens)});
  }

  // Calls go one at a time until an answer has shown what the proxy's costs are like.
  size_t CountAffordable(std::span<const MissingAnswer> missing) const {
    const size_t most = std::min<size_t>(missing.size(), dearest_ > 0 ? options_.parallel : 1);
    if (std::isinf(options_.max_cost)) return most;
    double left = options_.max_cost - result_.spent;
    size_t count = 0;
    for (; count < most; ++count) {
      const double expected = ExpectedCost(missing[count]);
      if (expected == 0 || expected > left) break;
      left -= expected;
    }
    return count;
  }

  FetchResult StopBefore(const MissingAnswer& next) {
    if (const double expected = ExpectedCost(next); expected > 0) {
      result_.over_cap = expected;
    } else {
      result_.failure = absl::FailedPreconditionError(
          "neither the log nor the proxy gives the next answer a cost, so no cap can be kept; "
          "use --max-cost inf");
    }
    return result_;
  }

  void Settle(const MissingAnswer& answer, const absl::StatusOr<Purchase>& purchase) {
    if (!purchase.ok()) {
      result_.failure.Update(purchase.status());
      return;
    }
    longest_ = std::max(longest_, purchase->output_tokens);
    dearest_ = std::max(dearest_, purchase->cost);
    result_.spent += purchase->cost > 0 ? purchase->cost : ExpectedCost(answer);
    if (!purchase->rejection) {
      rejections_in_a_row_ = 0;
      ++result_.fetched;
      return;
    }
    on_rejected_(*answer.prompt, *purchase->rejection);
    if (++rejections_in_a_row_ == kMaxRejectionsInARow) {
      result_.failure.Update(absl::AbortedError("answer after answer cannot be cached"));
    }
  }

  const FetchOptions& options_;
  const TargetCache& cache_;
  const TargetCache::OnRejected& on_rejected_;
  FetchResult result_;
  double dearest_ = 0;
  int64_t longest_ = 0;  // In tokens.
  int rejections_in_a_row_ = 0;
};

}  // namespace

std::optional<double> LoggedCost(std::span<const MissingAnswer> missing) {
  double total = 0;
  for (const MissingAnswer& answer : missing) {
    if (!answer.logged_cost) return std::nullopt;
    total += *answer.logged_cost;
  }
  return total;
}

FetchResult FetchAnswers(std::span<const MissingAnswer> missing, const FetchOptions& options,
                         const TargetCache& cache, const TargetCache::OnRejected& on_rejected) {
  return Fetcher(options, cache, on_rejected).Run(missing);
}

}  // namespace reprise::cli
