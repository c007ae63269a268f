#pragma once

#include "absl/status/statusor.h"
#include "reprise/connection.h"

namespace reprise {
inline namespace client_v1 {

template <typename Stub, typename Request, typename Response>
absl::StatusOr<Response> CallUnary(const Connection& connection, Stub& stub,
                                   grpc::Status (Stub::*method)(grpc::ClientContext*,
                                                                const Request&, Response*),
                                   const Request& request) {
  grpc::ClientContext context;
  Response response;
  absl::Status status = connection.Prepare(context);
  if (status.ok()) status = connection.Conclude((stub.*method)(&context, request, &response));
  if (!status.ok()) return status;
  return response;
}

}  // namespace client_v1
}  // namespace reprise
