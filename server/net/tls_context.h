#pragma once

#include <openssl/types.h>

#include <memory>

#include "absl/status/statusor.h"
#include "server/net/tls.h"

namespace reprise::server {

using TlsContext = std::shared_ptr<SSL_CTX>;

// OpenSSL's settings for a listener: TLS 1.2 or later, carrying HTTP/1.1.
absl::StatusOr<TlsContext> NewTlsContext(const TlsCredentials& credentials,
                                         bool client_certificate_optional);

}  // namespace reprise::server
