#include "server/front/grpc/services.h"

#include <utility>

#include "core/base/status.h"
#include "reprise/v1/admin.grpc.pb.h"
#include "reprise/v1/chat.grpc.pb.h"
#include "server/front/admin/admin_api.h"
#include "server/front/grpc/chat_calls.h"

namespace reprise::server {
namespace {

using Context = grpc::CallbackServerContext;
using Reactor = grpc::ServerUnaryReactor;

// `start` either fails, or sees to it that the reactor is finished.
template <typename Start>
Reactor* React(Context& context, Start start) {
  Reactor* reactor = context.DefaultReactor();
  if (const absl::Status started = start(reactor); !started.ok()) reactor->Finish(ToGrpc(started));
  return reactor;
}

class ChatService final : public v1::Chat::CallbackService {
 public:
  ChatService(const GrpcListener& listener, Proxy& proxy) : listener_(listener), proxy_(proxy) {}

  Reactor* Complete(Context* context, const v1::ChatRequest* request,
                    v1::ChatResponse* response) override {
    return StartComplete({proxy_, listener_, *context, *request}, *response);
  }

  grpc::ServerWriteReactor<v1::ChatResponse>* Stream(Context* context,
                                                     const v1::ChatRequest* request) override {
    return StartStream({proxy_, listener_, *context, *request});
  }

  Reactor* Feedback(Context* context, const v1::FeedbackRequest* request,
                    v1::FeedbackResponse* /*response*/) override {
    return React(*context, [&](Reactor* reactor) -> absl::Status {
      REPRISE_ASSIGN_OR_RETURN(const HttpRequest caller, RequestFrom(*context, listener_));
      REPRISE_ASSIGN_OR_RETURN(auto feedback, ToFeedback(*request));
      proxy_.Report(caller, std::move(feedback),
                    [reactor](const absl::Status& status) { reactor->Finish(ToGrpc(status)); });
      return absl::OkStatus();
    });
  }

 private:
  const GrpcListener listener_;
  Proxy& proxy_;
};

class AdminService final : public v1::Admin::CallbackService {
 public:
  AdminService(const GrpcListener& listener, AdminApi& api) : listener_(listener), api_(api) {}

#define REPRISE_ADMIN_METHOD(Method, Response)                                                  \
  Reactor* Method(Context* context, const v1::Method##Request* request, v1::Response* response) \
      override {                                                                                \
    return Serve(*context, *response, [=, this] { return api_.Method(*request); });             \
  }
  REPRISE_ADMIN_METHOD(GetStats, Stats)
  REPRISE_ADMIN_METHOD(GetHistory, History)
  REPRISE_ADMIN_METHOD(ListEntries, ListEntriesResponse)
  REPRISE_ADMIN_METHOD(GetEntry, Entry)
  REPRISE_ADMIN_METHOD(ListHits, ListHitsResponse)
  REPRISE_ADMIN_METHOD(Diagnose, Diagnosis)
  REPRISE_ADMIN_METHOD(Explain, Explanation)
  REPRISE_ADMIN_METHOD(Feedback, FeedbackResponse)
  REPRISE_ADMIN_METHOD(GetReviewSample, ReviewSample)
  REPRISE_ADMIN_METHOD(Review, ReviewResponse)
  REPRISE_ADMIN_METHOD(Purge, PurgeResponse)
  REPRISE_ADMIN_METHOD(Load, LoadResponse)
  REPRISE_ADMIN_METHOD(Export, ExportResponse)
  REPRISE_ADMIN_METHOD(Import, ImportResponse)
#undef REPRISE_ADMIN_METHOD

 private:
  template <typename Response, typename Work>
  Reactor* Serve(Context& context, Response& response, Work work) {
    return React(context, [&](Reactor* reactor) -> absl::Status {
      REPRISE_ASSIGN_OR_RETURN(const HttpRequest caller, RequestFrom(context, listener_));
      REPRISE_RETURN_IF_ERROR(api_.Admit(caller.headers, listener_.on_loopback));
      return api_.Submit([&context, &response, reactor, work] {
        absl::StatusOr<Response> result = context.IsCancelled() ? absl::CancelledError() : work();
        const grpc::Status status = ToGrpc(result.status());
        if (result.ok()) response = *std::move(result);
        reactor->Finish(status);
      });
    });
  }

  const GrpcListener listener_;
  AdminApi& api_;
};

}  // namespace

std::unique_ptr<grpc::Service> NewChatService(const GrpcListener& listener, Proxy& proxy) {
  return std::make_unique<ChatService>(listener, proxy);
}

std::unique_ptr<grpc::Service> NewAdminService(const GrpcListener& listener, AdminApi& api) {
  return std::make_unique<AdminService>(listener, api);
}

}  // namespace reprise::server
