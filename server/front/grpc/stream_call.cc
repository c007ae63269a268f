#include <deque>
#include <memory>
#include <optional>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/container/flat_hash_map.h"
#include "core/base/mutex.h"
#include "grpcpp/alarm.h"
#include "server/front/grpc/chat_calls.h"
#include "server/front/proto/conversions.h"
#include "server/wire/chat/proto_response.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"
#include "server/wire/sse.h"

namespace reprise::server {
namespace {

// For an event that is no chunk: whether it is something to pass over, such as a keep-alive.
bool IsAside(absl::string_view data) {
  return JsonDocument::Parse(data).ok() && !ErrorMessage(data);
}

// Turns events into pieces, and writes them one at a time. The upstream is paused while any piece
// waits behind the one being written, so the client sets the pace.
class StreamCall final : public grpc::ServerWriteReactor<v1::ChatResponse>,
                         public ProxySink,
                         public std::enable_shared_from_this<StreamCall> {
 public:
  explicit StreamCall(const ChatCall& call)
      : context_(call.context),
        write_timeout_(call.listener.write_timeout),
        include_raw_json_(call.request.include_raw_json()),
        whole_(call.request) {}

  void Start(const ChatCall& call) {
    self_ = shared_from_this();
    upstream_ = call.Start(chat::Delivery::kStreamed, self_);
    const MutexLock lock(mutex_);
    WatchForStall();
  }

  void OnReport(const CacheReport& report) override { ReadReport(report, reported_); }

  void OnHead(ResponseHead head) override {
    is_event_stream_ = IsEventStream(head);
    whole_.SetHead(std::move(head));
  }

  Flow OnData(absl::string_view bytes) override {
    const MutexLock lock(mutex_);
    if (end_) return Flow::kPause;
    const absl::Status taken =
        is_event_stream_
            ? parser_.Feed(bytes, [this](const SseEvent& event)
                                      ABSL_NO_THREAD_SAFETY_ANALYSIS { TakeEvent(event); })
            : whole_.Append(bytes);
    if (!taken.ok()) End(taken);
    Advance();
    paused_ = pieces_.size() > 1;
    return paused_ ? Flow::kPause : Flow::kContinue;
  }

  void OnEnd(absl::Status status) override {
    const MutexLock lock(mutex_);
    if (end_) return;
    End(status.ok() ? TakeRest() : status);
    Advance();
  }

  void OnWriteDone(bool ok) override {
    bool resume = false;
    {
      const MutexLock lock(mutex_);
      writing_ = false;
      ++writes_done_;
      pieces_.pop_front();
      if (!ok) {
        pieces_.clear();
        End(absl::CancelledError());
      }
      resume = !end_ && pieces_.size() <= 1 && std::exchange(paused_, false);
      Advance();
    }
    if (resume && upstream_ != nullptr) upstream_->Resume();
  }

  void OnCancel() override { OnEnd(absl::CancelledError()); }

  void OnDone() override {
    upstream_.reset();
    const std::shared_ptr<StreamCall> last = std::move(self_);
    std::unique_ptr<grpc::Alarm> alarm;
    const MutexLock lock(mutex_);
    alarm = std::move(alarm_);
  }

 private:
  void TakeEvent(const SseEvent& event) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (end_ || event.data.empty() || event.is_done()) return;
    v1::ChatResponse piece = reported_;
    if (const absl::Status read = reader_.Read(event.data, piece); !read.ok()) {
      if (!IsAside(event.data)) End(read);
      return;
    }
    if (include_raw_json_) piece.set_raw_json(std::string(event.data));
    for (const v1::Choice& choice : piece.choices()) {
      finished_choices_[choice.index()] |= !choice.finish_reason().empty();
    }
    pieces_.push_back(std::move(piece));
  }

  absl::Status TakeRest() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (is_event_stream_) {
      parser_.Finish([this](const SseEvent& event)
                         ABSL_NO_THREAD_SAFETY_ANALYSIS { TakeEvent(event); });
      const bool whole =
          !finished_choices_.empty() &&
          absl::c_all_of(finished_choices_, [](const auto& choice) { return choice.second; });
      return whole ? absl::OkStatus()
                   : absl::UnavailableError("the upstream's stream stopped early");
    }
    // An error, or an upstream that does not stream.
    v1::ChatResponse piece = reported_;
    absl::Status read = whole_.Read(context_, piece);
    if (read.ok()) pieces_.push_back(std::move(piece));
    return read;
  }

  // The first reason to end stands. Pieces that came before it are still written.
  void End(const absl::Status& status) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (!end_) end_ = status;
  }

  void Advance() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (writing_) return;
    if (!pieces_.empty()) {
      writing_ = true;
      StartWrite(&pieces_.front());
    } else if (end_ && !std::exchange(finished_, true)) {
      Finish(ToGrpc(*end_));
    }
  }

  // Cancels the call if one write outlasts a whole period.
  void WatchForStall() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (finished_ || write_timeout_ == absl::ZeroDuration()) return;
    const std::optional<int64_t> write = writing_ ? std::optional(writes_done_) : std::nullopt;
    alarm_ = std::make_unique<grpc::Alarm>();
    alarm_->Set(absl::ToChronoTime(absl::Now() + write_timeout_),
                [weak = weak_from_this(), write](bool expired) {
                  const std::shared_ptr<StreamCall> self = expired ? weak.lock() : nullptr;
                  if (self == nullptr) return;
                  const MutexLock lock(self->mutex_);
                  if (self->writing_ && write == self->writes_done_) self->context_.TryCancel();
                  self->WatchForStall();
                });
  }

  grpc::CallbackServerContext& context_;
  const absl::Duration write_timeout_;
  const bool include_raw_json_;
  // Set before gRPC can call the reactor, and cleared by its last call.
  std::shared_ptr<StreamCall> self_;
  std::unique_ptr<Call> upstream_;

  // The sink's calls come one at a time, and only they use these.
  v1::ChatResponse reported_;  // What every piece starts from.
  bool is_event_stream_ = false;
  absl::flat_hash_map<int32_t, bool> finished_choices_;  // By index.
  SseParser parser_;
  chat::AnswerReader reader_;
  WholeResponse whole_;

  Mutex mutex_;
  std::deque<v1::ChatResponse> pieces_ ABSL_GUARDED_BY(mutex_);  // The first is being written.
  std::optional<absl::Status> end_ ABSL_GUARDED_BY(mutex_);
  bool writing_ ABSL_GUARDED_BY(mutex_) = false;
  bool paused_ ABSL_GUARDED_BY(mutex_) = false;
  bool finished_ ABSL_GUARDED_BY(mutex_) = false;
  int64_t writes_done_ ABSL_GUARDED_BY(mutex_) = 0;
  std::unique_ptr<grpc::Alarm> alarm_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

grpc::ServerWriteReactor<v1::ChatResponse>* StartStream(const ChatCall& call) {
  const auto stream = std::make_shared<StreamCall>(call);
  stream->Start(call);
  return stream.get();
}

}  // namespace reprise::server
