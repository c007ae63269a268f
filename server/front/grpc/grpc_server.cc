#include "server/front/grpc/grpc_server.h"

#include <algorithm>
#include <limits>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "core/base/log.h"
#include "core/base/status.h"
#include "grpc/health/v1/health.pb.h"
#include "grpc/support/log.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "grpcpp/health_check_service_interface.h"
#include "grpcpp/resource_quota.h"
#include "grpcpp/security/server_credentials.h"
#include "grpcpp/server.h"
#include "grpcpp/server_builder.h"
#include "server/front/grpc/heartbeat.h"
#include "server/front/grpc/services.h"
#include "server/net/acceptor.h"

namespace reprise::server {
namespace {

// Pings find the clients that vanished without closing their connections.
constexpr absl::Duration kKeepalive = absl::Minutes(2);
constexpr absl::Duration kShortestClientKeepalive = absl::Seconds(5);
// gRPC's memory quota leaves room for this many of the largest messages, at least.
constexpr int64_t kLargestMessagesAtOnce = 4;
constexpr int kLargestInt = std::numeric_limits<int>::max();

int ToInt(int64_t value) { return static_cast<int>(std::min<int64_t>(value, kLargestInt)); }

int ToMillis(absl::Duration timeout) {
  return timeout == absl::ZeroDuration() ? kLargestInt : ToInt(absl::ToInt64Milliseconds(timeout));
}

// The numeric address to listen on, once a trial has shown that it can be bound. Given a name, gRPC
// settles for any of its addresses that is free, and when none is, it does not say why.
absl::StatusOr<HostPort> ResolveAndTry(const HostPort& address) {
  REPRISE_ASSIGN_OR_RETURN(const ListeningSocket trial, Listen(address));
  return HostPort{trial.address.host, address.port};
}

void SetUpLibraries() {
  // Debian's Abseil records every lock that gRPC takes in one graph, under one global lock.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  // These two log each bad handshake and message, which would let any client flood our log.
  gpr_set_log_function([](gpr_log_func_args* entry) {
    Log(LogLevel::kDebug, absl::StrCat("gRPC: ", entry->message));
  });
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel, const char*, int, const std::string& message) {
        Log(LogLevel::kDebug, absl::StrCat("protobuf: ", message));
      });
  grpc::EnableDefaultHealthCheckService(true);
  google::protobuf::LinkMessageReflection<grpc::health::v1::HealthCheckRequest>();
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
}

std::shared_ptr<grpc::ServerCredentials> Credentials(const std::optional<TlsCredentials>& tls) {
  if (!tls) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(
      tls->client_ca.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                             : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = tls->client_ca;
  options.pem_key_cert_pairs.push_back({tls->private_key, tls->certificate_chain});
  return grpc::SslServerCredentials(options);
}

void SetLimits(grpc::ServerBuilder& builder, const HttpLimits& limits, bool on_loopback) {
  builder.SetMaxReceiveMessageSize(ToInt(limits.max_body_bytes));
  builder.SetResourceQuota(grpc::ResourceQuota().Resize(
      std::max(limits.max_upload_bytes, kLargestMessagesAtOnce * ToInt(limits.max_body_bytes))));
  builder.AddChannelArgument(GRPC_ARG_MAX_METADATA_SIZE, ToInt(limits.max_header_bytes));
  builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS, ToInt(limits.max_connections));
  // Watching for idleness adds a tenth to every call, and a sidecar's own application is no
  // stranger.
  if (!on_loopback) {
    builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, ToMillis(limits.idle_timeout));
  }
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, ToMillis(limits.read_timeout));
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, ToMillis(kKeepalive));
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                             ToMillis(kShortestClientKeepalive));
}

class Server final : public GrpcServer {
 public:
  ~Server() override { Shutdown(absl::ZeroDuration()); }

  absl::Status Start(const Options& options, Proxy& proxy, AdminApi& admin) {
    REPRISE_ASSIGN_OR_RETURN(address_, ResolveAndTry(options.address));
    const GrpcListener listener = {.on_loopback = IsLoopbackHost(address_.host),
                                   .mutual_tls = options.tls && !options.tls->client_ca.empty(),
                                   .write_timeout = options.limits.write_timeout};
    chat_ = NewChatService(listener, proxy);
    admin_ = NewAdminService(listener, admin);

    SetUpLibraries();
    grpc::ServerBuilder builder;
    // By default a second server on the port would start, and silently take half of the calls.
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
    SetLimits(builder, options.limits, listener.on_loopback);
    int port = 0;
    builder.AddListeningPort(address_.ToString(), Credentials(options.tls), &port);
    builder.RegisterService(chat_.get()).RegisterService(admin_.get());
    server_ = builder.BuildAndStart();
    if (server_ == nullptr) {
      return absl::UnavailableError(
          absl::StrCat("cannot listen on ", options.address.ToString(),
                       ": gRPC would not take the address or the TLS files"));
    }
    address_.port = static_cast<uint16_t>(port);
    for (const char* service : {"reprise.v1.Chat", "reprise.v1.Admin"}) {
      server_->GetHealthCheckService()->SetServingStatus(service, true);
    }
    heartbeat_ = StartHeartbeat(*server_);
    return absl::OkStatus();
  }

  HostPort address() const override { return address_; }

  void SetServing(bool serving) override {
    server_->GetHealthCheckService()->SetServingStatus(serving);
  }

  void Shutdown(absl::Duration grace) override {
    if (server_ == nullptr) return;
    heartbeat_ = {};
    server_->GetHealthCheckService()->Shutdown();
    server_->Shutdown(absl::ToChronoTime(absl::Now() + grace));
  }

 private:
  HostPort address_;
  std::unique_ptr<grpc::Service> chat_;
  std::unique_ptr<grpc::Service> admin_;
  std::unique_ptr<grpc::Server> server_;
  std::jthread heartbeat_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<GrpcServer>> GrpcServer::Create(const Options& options, Proxy& proxy,
                                                               AdminApi& admin) {
  auto server = std::make_unique<Server>();
  REPRISE_RETURN_IF_ERROR(server->Start(options, proxy, admin));
  return server;
}

}  // namespace reprise::server
