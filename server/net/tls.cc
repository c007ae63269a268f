#include "server/net/tls.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "cli/settings/flags.h"
#include "core/base/status.h"
#include "core/io/text_file.h"
#include "server/net/tls_context.h"

namespace reprise::server {
namespace {

absl::StatusOr<std::string> ReadPem(absl::string_view setting, const std::string& path) {
  absl::StatusOr<std::string> text = ReadTextFile(path);
  if (!text.ok()) return WithContext(text.status(), setting);
  // An empty client CA must not pass for having none.
  if (text->empty())
    return absl::InvalidArgumentError(absl::StrCat(setting, ": ", path, " is empty"));
  return text;
}

}  // namespace

void Declare(cli::Flags& flags, TlsOptions& options) {
  flags.Text("tls-cert", "FILE", options.cert_file,
             "Serve TLS with this PEM certificate, followed by any intermediates");
  flags.Text("tls-key", "FILE", options.key_file, "The certificate's PEM private key");
  flags.Text("tls-client-ca", "FILE", options.client_ca_file,
             "Require client certificates signed by one of these PEM authorities");
}

absl::StatusOr<std::optional<TlsCredentials>> LoadTls(const TlsOptions& options) {
  if (options.cert_file.empty() && options.key_file.empty() && options.client_ca_file.empty()) {
    return std::optional<TlsCredentials>();
  }
  if (options.cert_file.empty() || options.key_file.empty()) {
    return absl::InvalidArgumentError("TLS needs both --tls-cert and --tls-key");
  }
  TlsCredentials credentials;
  REPRISE_ASSIGN_OR_RETURN(credentials.certificate_chain, ReadPem("--tls-cert", options.cert_file));
  REPRISE_ASSIGN_OR_RETURN(credentials.private_key, ReadPem("--tls-key", options.key_file));
  if (!options.client_ca_file.empty()) {
    REPRISE_ASSIGN_OR_RETURN(credentials.client_ca,
                             ReadPem("--tls-client-ca", options.client_ca_file));
  }
  REPRISE_RETURN_IF_ERROR(
      NewTlsContext(credentials, /*client_certificate_optional=*/false).status());
  return std::optional(std::move(credentials));
}

}  // namespace reprise::server
