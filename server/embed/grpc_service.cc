#include <grpcpp/client_context.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/base/status.h"
#include "core/io/text_file.h"
#include "reprise/v1/embedder.grpc.pb.h"
#include "server/embed/embedding_service.h"
#include "server/net/address.h"

namespace reprise::server {
namespace {

// gRPC would back off to two minutes, on top of the breaker's own pause.
constexpr int kReconnectMillis = 500;

class GrpcService final : public EmbeddingService {
 public:
  GrpcService(const std::shared_ptr<grpc::Channel>& channel, const EmbedderOptions& options)
      : stub_(v1::Embedder::NewStub(channel)), model_(options.model), key_(options.key) {}

  absl::StatusOr<Reply> Embed(const std::string& text, absl::Time deadline) const override {
    grpc::ClientContext context;
    context.set_deadline(absl::ToChronoTime(deadline));
    if (!key_.empty()) context.AddMetadata("authorization", "Bearer " + key_);
    v1::EmbedRequest request;
    request.add_texts(text);
    request.set_model(model_);
    v1::EmbedResponse response;
    if (const grpc::Status status = stub_->Embed(&context, request, &response); !status.ok()) {
      const auto code = static_cast<absl::StatusCode>(status.error_code());
      return absl::Status(code, absl::StrCat("the call ended in ", absl::StatusCodeToString(code)));
    }
    if (response.embeddings_size() != 1) {
      return absl::InternalError("its reply does not hold one list of numbers");
    }
    const auto& values = response.embeddings(0).values();
    return Reply{{values.begin(), values.end()}, response.model()};
  }

 private:
  const std::unique_ptr<v1::Embedder::Stub> stub_;
  const std::string model_;
  const std::string key_;
};

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> Credentials(
    const EmbedderOptions& options) {
  if (!absl::StartsWithIgnoreCase(options.source, "grpcs:")) {
    return grpc::InsecureChannelCredentials();
  }
  grpc::SslCredentialsOptions tls;
  if (!options.ca_file.empty()) {
    REPRISE_ASSIGN_OR_RETURN(tls.pem_root_certs, ReadTextFile(options.ca_file));
    if (!absl::StrContains(tls.pem_root_certs, "-----BEGIN CERTIFICATE-----")) {
      return absl::InvalidArgumentError(absl::StrCat(options.ca_file, " holds no PEM certificate"));
    }
  }
  return grpc::SslCredentials(tls);
}

}  // namespace

absl::StatusOr<std::unique_ptr<EmbeddingService>> OpenGrpcService(const EmbedderOptions& options) {
  const absl::string_view source = absl::StripSuffix(options.source, "/");
  REPRISE_ASSIGN_OR_RETURN(const HostPort address,
                           ParseAddress(source.substr(source.find("//") + 2)));
  REPRISE_ASSIGN_OR_RETURN(const auto credentials, Credentials(options));
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kReconnectMillis);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, kReconnectMillis);
  return std::make_unique<GrpcService>(
      grpc::CreateCustomChannel(address.ToString(), credentials, arguments), options);
}

}  // namespace reprise::server
