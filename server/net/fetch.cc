#include "server/net/fetch.h"

#include <algorithm>
#include <condition_variable>
#include <memory>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/base/mutex.h"

namespace reprise::server {
namespace {

class Collector final : public ResponseSink {
 public:
  explicit Collector(size_t max_bytes) : max_bytes_(max_bytes) {}

  void OnHead(ResponseHead head) override {
    const MutexLock lock(mutex_);
    response_.head = std::move(head);
  }

  Flow OnData(absl::string_view bytes) override {
    {
      const MutexLock lock(mutex_);
      if (response_.body.size() + bytes.size() <= max_bytes_) {
        response_.body.append(bytes.data(), bytes.size());
        return Flow::kContinue;
      }
    }
    OnEnd(absl::ResourceExhaustedError(
        absl::StrCat("the response is longer than ", max_bytes_, " bytes")));
    return Flow::kPause;
  }

  void OnEnd(absl::Status status) override {
    const MutexLock lock(mutex_);
    if (!end_) end_ = std::move(status);
    ended_.notify_one();
  }

  absl::StatusOr<HttpResponse> Await(absl::Time deadline) {
    MutexLock lock(mutex_);
    while (!end_) {
      const absl::Duration left = deadline - absl::Now();
      if (left <= absl::ZeroDuration()) {
        return absl::DeadlineExceededError("no response came before the deadline");
      }
      lock.WaitFor(ended_, std::min(left, absl::Hours(1)));  // An endless wait would overflow.
    }
    if (!end_->ok()) return *end_;
    return std::move(response_);
  }

 private:
  const size_t max_bytes_;
  Mutex mutex_;
  std::condition_variable ended_;
  HttpResponse response_ ABSL_GUARDED_BY(mutex_);
  std::optional<absl::Status> end_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

absl::StatusOr<HttpResponse> Fetch(Handler& handler, HttpRequest request, size_t max_bytes) {
  return FetchUnlessStopped({}, handler, std::move(request), max_bytes);
}

absl::StatusOr<HttpResponse> FetchUnlessStopped(const std::stop_token& stop, Handler& handler,
                                                HttpRequest request, size_t max_bytes) {
  const absl::Time deadline = request.deadline;
  const auto collector = std::make_shared<Collector>(max_bytes);
  const std::unique_ptr<Call> call = handler.Start(std::move(request), collector);
  const std::stop_callback give_up(
      stop, [&] { collector->OnEnd(absl::CancelledError("the call was given up")); });
  return collector->Await(deadline);
}

}  // namespace reprise::server
