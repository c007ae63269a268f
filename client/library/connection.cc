#include "reprise/connection.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/security/credentials.h"
#include "grpcpp/support/channel_arguments.h"

namespace reprise {
inline namespace client_v1 {
namespace {

constexpr int kNoLimit = -1;

std::shared_ptr<grpc::ChannelCredentials> Credentials(const ClientOptions& options) {
  if (!options.tls && options.ca_certificates.empty() && options.certificate_chain.empty() &&
      options.private_key.empty()) {
    return grpc::InsecureChannelCredentials();
  }
  // gRPC aborts on half a pair. Prepare reports it instead.
  const bool has_pair = !options.private_key.empty() && !options.certificate_chain.empty();
  return grpc::SslCredentials({.pem_root_certs = options.ca_certificates,
                               .pem_private_key = has_pair ? options.private_key : "",
                               .pem_cert_chain = has_pair ? options.certificate_chain : ""});
}

std::shared_ptr<grpc::Channel> OpenChannel(const ClientOptions& options) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kNoLimit);
  // http_proxy is set for the way out to the internet, and a cache is not out there.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return grpc::CreateCustomChannel(options.server, Credentials(options), arguments);
}

}  // namespace

Connection::Connection(ClientOptions options)
    : options_(std::make_shared<const ClientOptions>(std::move(options))),
      channel_(OpenChannel(*options_)) {}

absl::Status Connection::Prepare(grpc::ClientContext& context) const {
  if (options_->private_key.empty() != options_->certificate_chain.empty()) {
    return absl::InvalidArgumentError("a client certificate and its private key go together");
  }
  if (!std::all_of(options_->credential.begin(), options_->credential.end(), absl::ascii_isprint)) {
    return absl::InvalidArgumentError("the credential must be printable ASCII");
  }
  if (!options_->credential.empty()) {
    context.AddMetadata("authorization", absl::StrCat("Bearer ", options_->credential));
  }
  if (options_->timeout.count() > 0) {
    context.set_deadline(
        gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                     gpr_time_from_millis(options_->timeout.count(), GPR_TIMESPAN)));
  }
  return absl::OkStatus();
}

absl::Status Connection::Conclude(const grpc::Status& status) const {
  const auto code = static_cast<absl::StatusCode>(status.error_code());
  if (code != absl::StatusCode::kUnavailable ||
      channel_->GetState(/*try_to_connect=*/false) == GRPC_CHANNEL_READY) {
    return {code, status.error_message()};
  }
  return absl::UnavailableError(
      absl::StrCat("cannot reach the gRPC port ", options_->server, ": ", status.error_message()));
}

}  // namespace client_v1
}  // namespace reprise
