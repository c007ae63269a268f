// Between a gRPC call's envelope (metadata, deadline, status) and that of HTTP.
#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "grpcpp/server_context.h"
#include "grpcpp/support/status.h"
#include "server/net/handler.h"

namespace reprise::server {

// What the services need to know of the port that they are on.
struct GrpcListener {
  bool on_loopback = true;
  bool mutual_tls = false;
  absl::Duration write_timeout;  // For a client to take more of a stream. Zero never passes.
};

// A chat request from the same caller, with no body yet. Metadata becomes headers.
absl::StatusOr<HttpRequest> RequestFrom(const grpc::ServerContextBase& context,
                                        const GrpcListener& listener);

// Adds one item of metadata to the headers that go upstream, unless it is about the gRPC hop.
absl::Status AddMetadata(absl::string_view key, absl::string_view value, Headers& headers);

grpc::Status ToGrpc(const absl::Status& status);

// The error for a response whose HTTP status is not 2xx. Adds that status, and any advice on when
// to retry, to the call's trailing metadata.
absl::Status UpstreamFailure(const ResponseHead& head, absl::string_view body,
                             grpc::ServerContextBase& context);

}  // namespace reprise::server
