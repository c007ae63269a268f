#include "server/front/grpc/chat_calls.h"

#include <memory>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/mutex.h"
#include "core/base/status.h"
#include "server/front/proto/conversions.h"
#include "server/net/fetch.h"
#include "server/tenancy/request_mapper.h"
#include "server/wire/chat/proto_response.h"
#include "server/wire/formats.h"

namespace reprise::server {
namespace {

class CompleteCall final : public grpc::ServerUnaryReactor, public ProxySink {
 public:
  CompleteCall(const ChatCall& call, v1::ChatResponse& response)
      : context_(call.context), response_(response), whole_(call.request) {}

  static grpc::ServerUnaryReactor* Start(const ChatCall& call, v1::ChatResponse& response) {
    const auto self = std::make_shared<CompleteCall>(call, response);
    std::unique_ptr<Call> upstream = call.Start(chat::Delivery::kWhole, self);
    const MutexLock lock(self->mutex_);
    if (self->result_) {
      // An exact hit. gRPC retires its own reactor inline, and any other on a second thread.
      grpc::ServerUnaryReactor* reactor = call.context.DefaultReactor();
      reactor->Finish(*self->result_);
      return reactor;
    }
    self->upstream_ = std::move(upstream);
    self->self_ = self;
    return self.get();
  }

  void OnReport(const CacheReport& report) override { report_ = report; }
  void OnHead(ResponseHead head) override { whole_.SetHead(std::move(head)); }

  Flow OnData(absl::string_view bytes) override {
    const absl::Status kept = whole_.Append(bytes);
    if (kept.ok()) return Flow::kContinue;
    OnEnd(kept);
    return Flow::kPause;
  }

  void OnWhole(ResponseHead head, std::string body) override {
    whole_.SetHead(std::move(head));
    whole_.SetBody(std::move(body));
    OnEnd(absl::OkStatus());
  }

  void OnEnd(absl::Status status) override {
    const MutexLock lock(mutex_);
    if (result_) return;
    if (status.ok()) {
      ReadReport(report_, response_);
      status = whole_.Read(context_, response_);
    }
    result_ = ToGrpc(status);
    if (self_ != nullptr) Finish(*result_);
  }

  void OnCancel() override { OnEnd(absl::CancelledError()); }

  void OnDone() override {
    upstream_.reset();
    std::shared_ptr<CompleteCall> last;
    const MutexLock lock(mutex_);
    last = std::move(self_);
  }

 private:
  grpc::CallbackServerContext& context_;
  v1::ChatResponse& response_;
  std::unique_ptr<Call> upstream_;  // Set before gRPC can call the reactor.

  // The sink's calls come one at a time, and only they use these.
  CacheReport report_;
  WholeResponse whole_;

  Mutex mutex_;
  std::optional<grpc::Status> result_ ABSL_GUARDED_BY(mutex_);
  std::shared_ptr<CompleteCall> self_ ABSL_GUARDED_BY(mutex_);  // While it is the reactor.
};

}  // namespace

std::unique_ptr<Call> ChatCall::Start(chat::Delivery delivery,
                                      const std::shared_ptr<ProxySink>& sink) const {
  const auto start = [&]() -> absl::StatusOr<std::unique_ptr<Call>> {
    REPRISE_ASSIGN_OR_RETURN(HttpRequest http, RequestFrom(context, listener));
    for (const auto& [name, value] : request.headers()) {
      REPRISE_RETURN_IF_ERROR(AddMetadata(name, value, http.headers));
    }
    REPRISE_ASSIGN_OR_RETURN(const WireFormat* format, FormatNamed(request.wire_format()));
    if (format != &ChatFormat()) {
      if (delivery != chat::Delivery::kWhole) return InvalidField("wire_format", "needs Complete");
      DirectTo(*format, http);
    }
    REPRISE_ASSIGN_OR_RETURN(http.body, chat::ToOpenAiJson(request, delivery));
    REPRISE_ASSIGN_OR_RETURN(Controls controls, ToControls(request.controls()));
    controls.wants_usage = delivery == chat::Delivery::kStreamed;
    return proxy.Start(*format, std::move(http), std::move(controls), sink);
  };
  absl::StatusOr<std::unique_ptr<Call>> call = start();
  if (call.ok()) return *std::move(call);
  sink->OnEnd(call.status());
  return nullptr;
}

grpc::ServerUnaryReactor* StartComplete(const ChatCall& call, v1::ChatResponse& response) {
  return CompleteCall::Start(call, response);
}

WholeResponse::WholeResponse(const v1::ChatRequest& request)
    : format_(*FormatNamed(request.wire_format()).value_or(&ChatFormat())),
      include_raw_json_(request.include_raw_json() || &format_ != &ChatFormat()) {}

absl::Status WholeResponse::Append(absl::string_view bytes) {
  if (body_.size() + bytes.size() > kMaxFetchedBytes) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the upstream's answer is over ", kMaxFetchedBytes, " bytes; stream it"));
  }
  body_.append(bytes.data(), bytes.size());
  return absl::OkStatus();
}

absl::Status WholeResponse::Read(grpc::ServerContextBase& context, v1::ChatResponse& response) {
  if (head_.status / 100 != 2) return UpstreamFailure(head_, body_, context);
  if (&format_ == &ChatFormat()) {
    REPRISE_RETURN_IF_ERROR(chat::AnswerReader().Read(body_, response));
  } else if (const absl::StatusOr<ParsedAnswer> answer = format_.ReadAnswer(body_, {});
             answer.ok()) {
    response.mutable_usage()->set_input_tokens(answer->usage.input_tokens);
    response.mutable_usage()->set_output_tokens(answer->usage.output_tokens);
  } else {
    return absl::UnavailableError(
        ErrorMessage(body_).value_or(std::string(answer.status().message())));
  }
  if (include_raw_json_) response.set_raw_json(std::move(body_));
  return absl::OkStatus();
}

}  // namespace reprise::server
