#pragma once

#include <memory>

#include "grpcpp/impl/service_type.h"
#include "server/front/grpc/call_context.h"

namespace reprise::server {

class AdminApi;
class Proxy;

std::unique_ptr<grpc::Service> NewChatService(const GrpcListener& listener, Proxy& proxy);
std::unique_ptr<grpc::Service> NewAdminService(const GrpcListener& listener, AdminApi& api);

}  // namespace reprise::server
