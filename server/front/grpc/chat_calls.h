// One gRPC chat call each, from the proxy's Start to the reactor's OnDone.
//
// A call is both the proxy's sink and gRPC's reactor. It holds itself until OnDone, and the proxy
// may hold it for longer. So once it has finished it never touches what gRPC owns: the context, the
// request and the response.
#pragma once

#include "absl/status/statusor.h"
#include "grpcpp/support/server_callback.h"
#include "reprise/v1/chat.pb.h"
#include "server/front/grpc/call_context.h"
#include "server/front/proto/conversions.h"
#include "server/proxy/proxy.h"
#include "server/wire/chat/proto_request.h"

namespace reprise::server {

// What both kinds of call start from.
struct ChatCall {
  Proxy& proxy;
  const GrpcListener& listener;
  grpc::CallbackServerContext& context;
  const v1::ChatRequest& request;

  // A bad request goes no further than `sink`'s OnEnd.
  std::unique_ptr<Call> Start(chat::Delivery delivery,
                              const std::shared_ptr<ProxySink>& sink) const;
};

grpc::ServerUnaryReactor* StartComplete(const ChatCall& call, v1::ChatResponse& response);
grpc::ServerWriteReactor<v1::ChatResponse>* StartStream(const ChatCall& call);

// Keeps a response that is not a stream of events, until it is whole.
class WholeResponse {
 public:
  explicit WholeResponse(const v1::ChatRequest& request);

  void SetHead(ResponseHead head) { head_ = std::move(head); }
  void SetBody(std::string body) { body_ = std::move(body); }
  absl::Status Append(absl::string_view bytes);

  // Fills the answer's side of `response`, or gives the upstream's error.
  absl::Status Read(grpc::ServerContextBase& context, v1::ChatResponse& response);

 private:
  const WireFormat& format_;
  const bool include_raw_json_;
  ResponseHead head_;
  std::string body_;
};

}  // namespace reprise::server
