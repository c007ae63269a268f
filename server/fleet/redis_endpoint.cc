#include "server/fleet/redis_endpoint.h"

#include <curl/curl.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <system_error>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/base/status.h"

namespace reprise::server {
namespace {

constexpr const char* kDefaultPort = "6379";

absl::Status BadUrl() {
  return absl::InvalidArgumentError(
      "--redis must look like redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for "
      "TLS; percent-encode the password, or give it as --redis-password");
}

// Empty if the URL has no such part.
std::string PartOf(CURLU* url, CURLUPart part, unsigned flags = 0) {
  char* text = nullptr;
  if (curl_url_get(url, part, &text, flags) != CURLUE_OK) return "";
  const std::unique_ptr<char, decltype(&curl_free)> owned(text, curl_free);
  return text;
}

absl::Status BadFile(absl::string_view flag, const std::string& path) {
  return absl::InvalidArgumentError(
      absl::StrCat("cannot load ", flag, " ", path, ": ", TlsFailure()));
}

absl::StatusOr<std::shared_ptr<SSL_CTX>> LoadTls(const RedisOptions& options) {
  if (options.cert_file.empty() != options.key_file.empty()) {
    return absl::InvalidArgumentError("--redis-cert and --redis-key go together");
  }
  std::shared_ptr<SSL_CTX> shared(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  SSL_CTX* const tls = shared.get();
  if (tls == nullptr) return absl::InternalError(TlsFailure());
  SSL_CTX_set_min_proto_version(tls, TLS1_2_VERSION);
  SSL_CTX_set_verify(tls, SSL_VERIFY_PEER, nullptr);
  // Fail on an encrypted key, rather than ask the terminal for its passphrase.
  SSL_CTX_set_default_passwd_cb(tls, [](char*, int, int, void*) { return 0; });
  if (options.ca_file.empty()) {
    SSL_CTX_set_default_verify_paths(tls);
  } else if (SSL_CTX_load_verify_file(tls, options.ca_file.c_str()) != 1) {
    return BadFile("--redis-ca", options.ca_file);
  }
  if (options.cert_file.empty()) return shared;
  if (SSL_CTX_use_certificate_chain_file(tls, options.cert_file.c_str()) != 1) {
    return BadFile("--redis-cert", options.cert_file);
  }
  if (SSL_CTX_use_PrivateKey_file(tls, options.key_file.c_str(), SSL_FILETYPE_PEM) != 1) {
    return BadFile("--redis-key", options.key_file);
  }
  return shared;
}

}  // namespace

absl::StatusOr<RedisEndpoint> RedisEndpoint::Create(const RedisOptions& options) {
  const std::unique_ptr<CURLU, decltype(&curl_url_cleanup)> owned(curl_url(), curl_url_cleanup);
  CURLU* const url = owned.get();
  if (curl_url_set(url, CURLUPART_URL, options.url.c_str(), CURLU_NON_SUPPORT_SCHEME) !=
      CURLUE_OK) {
    return BadUrl();
  }
  RedisEndpoint endpoint{.host = PartOf(url, CURLUPART_HOST),
                         .port = PartOf(url, CURLUPART_PORT),
                         .user = PartOf(url, CURLUPART_USER, CURLU_URLDECODE),
                         .password = PartOf(url, CURLUPART_PASSWORD, CURLU_URLDECODE)};
  if (endpoint.port.empty()) endpoint.port = kDefaultPort;
  if (!options.password.empty()) endpoint.password = options.password;
  // As for redis-cli, what stands alone before the @ is the password.
  if (endpoint.password.empty()) endpoint.password.swap(endpoint.user);

  const std::string database(absl::StripPrefix(PartOf(url, CURLUPART_PATH), "/"));
  if (options.url.find_first_of("?#") != std::string::npos ||
      (!database.empty() && !absl::SimpleAtoi(database, &endpoint.database)) ||
      endpoint.database < 0) {
    return BadUrl();
  }
  const std::string scheme = PartOf(url, CURLUPART_SCHEME);
  if (scheme == "rediss" || scheme == "valkeys") {
    REPRISE_ASSIGN_OR_RETURN(endpoint.tls, LoadTls(options));
  } else if (scheme != "redis" && scheme != "valkey") {
    return BadUrl();
  } else if (!options.ca_file.empty() || !options.cert_file.empty() || !options.key_file.empty()) {
    return absl::InvalidArgumentError(
        "--redis-ca, --redis-cert and --redis-key need a URL that starts with rediss://");
  }
  return endpoint;
}

std::string TlsFailure() {
  const auto error = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(error)) return std::generic_category().message(ERR_GET_REASON(error));
  const char* const reason = ERR_reason_error_string(error);
  return reason != nullptr ? reason : "the connection was closed";
}

}  // namespace reprise::server
