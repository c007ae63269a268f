// The certificate that the HTTP and gRPC listeners show, and the clients they trust.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "cli/settings/flags.h"

namespace reprise::server {

// Paths of PEM files.
struct TlsOptions {
  std::string cert_file;  // The listener's certificate first, then any intermediates.
  std::string key_file;
  std::string client_ca_file;  // Turns on mutual TLS.
};

// --tls-cert, --tls-key and --tls-client-ca.
void Declare(cli::Flags& flags, TlsOptions& options);

// The same files' contents, known to parse and to belong together.
struct TlsCredentials {
  std::string certificate_chain;
  std::string private_key;
  std::string client_ca;  // Empty unless clients must show a certificate.
};

// Nullopt if no file is named. An error names the setting at fault.
absl::StatusOr<std::optional<TlsCredentials>> LoadTls(const TlsOptions& options);

}  // namespace reprise::server
