#include "server/front/admin/history.h"

#include <cstddef>
#include <utility>

#include "proto/times.h"

namespace reprise::server {
namespace {

constexpr absl::Duration kFirstInterval = absl::Seconds(5);
constexpr absl::Duration kSpan = absl::Hours(24);
constexpr int kMaxSamples = 300;

}  // namespace

History::History(const Clock& clock, std::function<v1::Stats()> read)
    : clock_(clock),
      read_(std::move(read)),
      interval_(kFirstInterval),
      samples_({Present()}),
      sampler_([this] { SampleUntilStopped(); }) {}

History::~History() {
  const MutexLock lock(mutex_);
  stopping_ = true;
  stop_.notify_one();
}

v1::History History::Samples() {
  const MutexLock lock(mutex_);
  const v1::History::Sample present = Present();
  v1::History history;
  history.mutable_samples()->Add(samples_.begin(), samples_.end());
  *history.add_samples() = present;
  KeepIfDue(present);
  return history;
}

void History::SampleUntilStopped() {
  MutexLock lock(mutex_);
  while (!stopping_) {
    KeepIfDue(Present());
    lock.WaitFor(stop_, kFirstInterval);
  }
}

v1::History::Sample History::Present() const {
  const v1::Stats stats = read_();
  v1::History::Sample sample;
  *sample.mutable_at() = ToProto(clock_.Now());
  *sample.mutable_requests() = stats.requests();
  *sample.mutable_wrong_hits() = stats.wrong_hits();
  sample.mutable_wrong_hits()->clear_guard_refusals();
  *sample.mutable_spent() = stats.spent();
  *sample.mutable_net_saved() = stats.net_saved();
  if (stats.has_shadow()) *sample.mutable_shadow() = stats.shadow();
  sample.set_entries(stats.cache().entries());
  return sample;
}

void History::KeepIfDue(const v1::History::Sample& sample) {
  if (FromProto(sample.at()) - FromProto(samples_.back().at()) < interval_) return;
  samples_.push_back(sample);
  if (std::ssize(samples_) <= kMaxSamples) return;
  if (interval_ * kMaxSamples >= kSpan) {
    samples_.pop_front();
    return;
  }
  std::deque<v1::History::Sample> thinned;
  for (size_t i = 0; i < samples_.size(); i += 2) thinned.push_back(std::move(samples_[i]));
  samples_ = std::move(thinned);
  interval_ *= 2;
}

}  // namespace reprise::server
