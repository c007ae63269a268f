#include "server/net/tls_context.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <array>
#include <span>
#include <string>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"

namespace reprise::server {
namespace {

using Certificate = std::unique_ptr<X509, decltype(&X509_free)>;

// Those of TLS 1.2 that have forward secrecy and authenticated encryption, as all of 1.3's do.
constexpr const char* kCiphers = "ECDHE+AESGCM:ECDHE+CHACHA20";
constexpr std::array<unsigned char, 1> kSessionContext = {1};

std::unique_ptr<BIO, decltype(&BIO_free)> OpenText(const std::string& text) {
  return {BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free};
}

// Without this, OpenSSL would ask on the terminal.
int NoPassword(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*context*/) { return -1; }

absl::Status Refused(absl::string_view setting) {
  const char* reason = ERR_reason_error_string(ERR_peek_last_error());
  return absl::InvalidArgumentError(
      absl::StrCat(setting, " cannot be used: ", reason != nullptr ? reason : "it is malformed"));
}

absl::StatusOr<std::vector<Certificate>> ParseCertificates(const std::string& pem,
                                                           absl::string_view setting) {
  const auto text = OpenText(pem);
  std::vector<Certificate> certificates;
  while (X509* next = PEM_read_bio_X509(text.get(), nullptr, NoPassword, nullptr)) {
    certificates.emplace_back(next, X509_free);
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) return Refused(setting);
  ERR_clear_error();
  if (certificates.empty()) {
    return absl::InvalidArgumentError(absl::StrCat(setting, " holds no PEM certificate"));
  }
  return certificates;
}

absl::Status UseIdentity(SSL_CTX* context, const TlsCredentials& credentials) {
  REPRISE_ASSIGN_OR_RETURN(const std::vector<Certificate> chain,
                           ParseCertificates(credentials.certificate_chain, "--tls-cert"));
  if (SSL_CTX_use_certificate(context, chain.front().get()) != 1) return Refused("--tls-cert");
  for (const Certificate& issuer : std::span(chain).subspan(1)) {
    if (SSL_CTX_add1_chain_cert(context, issuer.get()) != 1) return Refused("--tls-cert");
  }
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
      PEM_read_bio_PrivateKey(OpenText(credentials.private_key).get(), nullptr, NoPassword,
                              nullptr),
      EVP_PKEY_free);
  if (key == nullptr) {
    return absl::InvalidArgumentError("--tls-key holds no unencrypted PEM private key");
  }
  if (SSL_CTX_use_PrivateKey(context, key.get()) != 1 || SSL_CTX_check_private_key(context) != 1) {
    return absl::InvalidArgumentError("--tls-key is not the key of --tls-cert");
  }
  return absl::OkStatus();
}

absl::Status VerifyClients(SSL_CTX* context, const std::string& client_ca, bool optional) {
  REPRISE_ASSIGN_OR_RETURN(const std::vector<Certificate> authorities,
                           ParseCertificates(client_ca, "--tls-client-ca"));
  for (const Certificate& authority : authorities) {
    if (X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.get()) != 1 ||
        SSL_CTX_add_client_CA(context, authority.get()) != 1) {
      return Refused("--tls-client-ca");
    }
  }
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | (optional ? 0 : SSL_VERIFY_FAIL_IF_NO_PEER_CERT),
                     nullptr);
  // Without one, a verified client could not resume its session.
  SSL_CTX_set_session_id_context(context, kSessionContext.data(), kSessionContext.size());
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<TlsContext> NewTlsContext(const TlsCredentials& credentials,
                                         bool client_certificate_optional) {
  const absl::Cleanup clear_errors = [] { ERR_clear_error(); };
  TlsContext context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  if (context == nullptr) return Refused("TLS");
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  SSL_CTX_set_cipher_list(context.get(), kCiphers);
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_mode(context.get(), SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_read_ahead(context.get(), 1);
  // Sessions resume from tickets, which cost the server no memory.
  SSL_CTX_set_session_cache_mode(context.get(), SSL_SESS_CACHE_OFF);
  REPRISE_RETURN_IF_ERROR(UseIdentity(context.get(), credentials));
  if (!credentials.client_ca.empty()) {
    REPRISE_RETURN_IF_ERROR(
        VerifyClients(context.get(), credentials.client_ca, client_certificate_optional));
  }
  return context;
}

}  // namespace reprise::server
