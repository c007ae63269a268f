#pragma once

#include <memory>

#include "grpcpp/impl/service_type.h"
#include "server/grpc/call_context.h"

namespace reprise {

class AdminApi;
class ChatProxy;

std::unique_ptr<grpc::Service> NewChatService(const GrpcListener& listener, ChatProxy& proxy);
std::unique_ptr<grpc::Service> NewAdminService(const GrpcListener& listener, AdminApi& api);

}  // namespace reprise
