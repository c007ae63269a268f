#include "server/metrics/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <array>
#include <atomic>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/clock.h"
#include "core/base/log.h"
#include "server/metrics/readings.h"

namespace reprise::server {
namespace {

// From an exact hit to a long generation.
constexpr std::array kBucketSeconds = {0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005,
                                       0.01,    0.025,  0.05,    0.1,    0.25,  0.5,    1.0,
                                       2.5,     5.0,    10.0,    30.0,   60.0,  120.0};
// A fault may recur on every request, so each kind is logged at most this often.
constexpr int64_t kSecondsBetweenLogs = 10;

prometheus::Histogram& AddSeries(prometheus::Family<prometheus::Histogram>& family,
                                 const prometheus::Labels& labels) {
  return family.Add(labels, std::vector(kBucketSeconds.begin(), kBucketSeconds.end()));
}

class PrometheusMetrics final : public Metrics {
 public:
  PrometheusMetrics() {
    auto& requests = NewHistogram("request_duration_seconds", "Time to a response's last byte.");
    for (const char* outcome : kOutcomeNames) {
      requests_.push_back(&AddSeries(requests, {{"outcome", outcome}}));
    }
    auto& steps = NewHistogram("step_duration_seconds", "Time taken by one step of the work.");
    auto& planning = NewHistogram("planning_duration_seconds", "Time taken to choose a main set.");
    for (size_t step = 0; step < kStepNames.size(); ++step) {
      steps_.push_back(static_cast<Step>(step) == Step::kPlan
                           ? &AddSeries(planning, {})
                           : &AddSeries(steps, {{"step", kStepNames[step]}}));
    }
    auto& fallbacks = prometheus::BuildCounter()
                          .Name("reprise_fallbacks_total")
                          .Help("Faults and overloads that the proxy absorbed.")
                          .Register(registry_);
    for (const char* reason : kFallbackNames)
      fallbacks_.push_back(&fallbacks.Add({{"reason", reason}}));
  }

  void Count(Fallback fallback, absl::string_view cause) override {
    const auto index = static_cast<size_t>(fallback);
    fallbacks_[index]->Increment();
    const int64_t now = absl::ToInt64Seconds(uptime_.Elapsed());
    int64_t due = next_logs_[index];
    if (now >= due && next_logs_[index].compare_exchange_strong(due, now + kSecondsBetweenLogs)) {
      Log(LogLevel::kWarning, absl::StrCat(kFallbackNames[index], ": ", cause));
    }
  }

  void Time(Step step, absl::Duration elapsed) override {
    steps_[static_cast<size_t>(step)]->Observe(absl::ToDoubleSeconds(elapsed));
  }

  void OnRequest(const RequestSummary& summary) override {
    requests_[static_cast<size_t>(summary.outcome)]->Observe(
        absl::ToDoubleSeconds(summary.elapsed));
  }

  std::string Render(const Readings& readings) const override {
    std::vector<prometheus::MetricFamily> families = registry_.Collect();
    AppendFamilies(readings, families);
    return prometheus::TextSerializer().Serialize(families);
  }

 private:
  prometheus::Family<prometheus::Histogram>& NewHistogram(const std::string& name,
                                                          const char* help) {
    return prometheus::BuildHistogram().Name("reprise_" + name).Help(help).Register(registry_);
  }

  prometheus::Registry registry_;
  std::vector<prometheus::Histogram*> requests_;  // By Outcome.
  std::vector<prometheus::Histogram*> steps_;     // By Step.
  std::vector<prometheus::Counter*> fallbacks_;   // By Fallback.
  const Stopwatch uptime_;
  std::array<std::atomic<int64_t>, kFallbackNames.size()> next_logs_{};  // In seconds of uptime.
};

}  // namespace

std::unique_ptr<Metrics> Metrics::Create() { return std::make_unique<PrometheusMetrics>(); }

}  // namespace reprise::server
