#include "server/proxy/checks.h"

#include <cstddef>

#include "core/base/clock.h"

namespace reprise::server {
namespace {

constexpr int kMostChecksAtOnce = 64;

}  // namespace

Checks::Checks(Checker& checker, Telemetry& telemetry)
    : checker_(checker),
      telemetry_(telemetry),
      threads_({"reprise-check", kMostChecksAtOnce, kMostChecksAtOnce}) {}

void Checks::Start(const Query& query, std::shared_ptr<const Entry> entry, Done done) {
  const Question question(query.address.key, entry->id);
  auto check = [this, question, query, entry = std::move(entry)] {
    const Stopwatch stopwatch;
    const std::optional<bool> agrees = checker_.Check(query, *entry);
    telemetry_.Time(Step::kCheck, stopwatch.Elapsed());
    Finish(question, agrees);
  };
  {
    const MutexLock lock(mutex_);
    if (running_.contains(question) ||
        (running_.size() < size_t{kMostChecksAtOnce} && threads_.TryPush(std::move(check)))) {
      running_[question].push_back(std::move(done));
      return;
    }
  }
  telemetry_.Count(Fallback::kCheckShed, "too many checks are running");
  done(std::nullopt);
}

void Checks::Finish(const Question& question, std::optional<bool> agrees) {
  std::vector<Done> waiting;
  {
    const MutexLock lock(mutex_);
    waiting = std::move(running_.extract(question).mapped());
  }
  for (const Done& done : waiting) done(agrees);
}

}  // namespace reprise::server
