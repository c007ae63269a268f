#pragma once

#include <chrono>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "grpcpp/channel.h"
#include "grpcpp/client_context.h"

namespace reprise {
inline namespace client_v1 {

// How to reach a proxy's gRPC port.
struct ClientOptions {
  std::string server = "127.0.0.1:50051";
  // Sent as a bearer token: the upstream's key for a Client, the admin token for an AdminClient.
  std::string credential;
  // For each call, a whole stream included. Zero waits for ever.
  std::chrono::milliseconds timeout = std::chrono::minutes(10);

  // Any of these turns TLS on. The texts are PEM.
  bool tls = false;
  std::string ca_certificates;    // Empty trusts the system's.
  std::string certificate_chain;  // With `private_key`, for mutual TLS.
  std::string private_key;
};

// A channel, and what every call on it sends. It connects at the first call, and again when it
// must. Thread-safe and cheap to copy.
class Connection {
 public:
  explicit Connection(ClientOptions options);

  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }

  // Sets a call's credential and deadline.
  absl::Status Prepare(grpc::ClientContext& context) const;
  // How a call ended, with the same code. If it never reached the server, the message says so.
  absl::Status Conclude(const grpc::Status& status) const;

 private:
  std::shared_ptr<const ClientOptions> options_;
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace client_v1
}  // namespace reprise
