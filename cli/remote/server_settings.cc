#include "cli/remote/server_settings.h"

#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "cli/settings/values.h"
#include "core/base/status.h"
#include "core/io/text_file.h"
#include "grpc/support/log.h"

namespace reprise::cli {
namespace {

constexpr int64_t kHighestPort = 65535;

absl::Status CheckServer(absl::string_view text) {
  const size_t colon = text.rfind(':');
  if (colon != absl::string_view::npos && colon > 0 && !absl::StrContains(text, '/') &&
      ParseInteger(text.substr(colon + 1), 1, kHighestPort).ok()) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrCat("expected the HOST:PORT of the proxy's gRPC listener, got \"", text, "\""));
}

absl::StatusOr<std::string> ReadPem(absl::string_view flag, const std::string& path) {
  if (path.empty()) return "";
  absl::StatusOr<std::string> text = ReadTextFile(path);
  if (!text.ok()) return WithContext(text.status(), flag);
  if (absl::StrContains(*text, "-----BEGIN ")) return text;
  return absl::InvalidArgumentError(absl::StrCat(flag, ": ", path, " is not a PEM file"));
}

}  // namespace

void ServerSettings::Declare(Flags& flags) {
  flags.Section("Connection");
  flags.Custom(
      "server", "HOST:PORT", server_,
      [this](absl::string_view text) {
        server_ = std::string(text);
        return CheckServer(text);
      },
      "The proxy's gRPC listener");
  flags.Duration("timeout", timeout_, "Give up on a call after this long; 0 never does");
  flags.Switch("server-tls", tls_, "Use TLS, trusting the system's authorities");
  flags.Text("server-ca", "FILE", ca_file_, "Use TLS, trusting these authorities");
  flags.Text("client-cert", "FILE", cert_file_, "Show this certificate, for mutual TLS");
  flags.Text("client-key", "FILE", key_file_, "That certificate's private key");
}

void ServerSettings::DeclareApiKey(Flags& flags) {
  flags.Secret("api-key", api_key_, "The key that a client would send; it decides the tenant");
}

void ServerSettings::DeclareAdminToken(Flags& flags) {
  flags.Secret("admin-token", admin_token_, "The proxy's admin token, if it has one");
}

absl::StatusOr<Client> ServerSettings::OpenChat() const {
  REPRISE_ASSIGN_OR_RETURN(ClientOptions options, Options(api_key_));
  return Client(std::move(options));
}

absl::StatusOr<AdminClient> ServerSettings::OpenAdmin() const {
  REPRISE_ASSIGN_OR_RETURN(ClientOptions options, Options(admin_token_));
  return AdminClient(std::move(options));
}

absl::StatusOr<ClientOptions> ServerSettings::Options(const std::string& credential) const {
  // A failure comes back as a status. gRPC's own log would bury that one line.
  gpr_set_log_function([](gpr_log_func_args*) {});
  ClientOptions options = {
      .server = server_,
      .credential = credential,
      .timeout = absl::ToChronoMilliseconds(absl::Ceil(timeout_, absl::Milliseconds(1))),
      .tls = tls_};
  REPRISE_ASSIGN_OR_RETURN(options.ca_certificates, ReadPem("--server-ca", ca_file_));
  REPRISE_ASSIGN_OR_RETURN(options.certificate_chain, ReadPem("--client-cert", cert_file_));
  REPRISE_ASSIGN_OR_RETURN(options.private_key, ReadPem("--client-key", key_file_));
  return options;
}

}  // namespace reprise::cli
