#include "server/upstream/curl_request.h"

#include <openssl/x509.h>

#include <algorithm>
#include <system_error>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/net/header_rules.h"

namespace reprise::server {
namespace {

// libcurl reads a connect timeout of zero as five minutes, and has a largest one.
constexpr absl::Duration kLongestConnect = absl::Hours(24);

}  // namespace

absl::StatusOr<std::unique_ptr<CurlRequest>> CurlRequest::Create(
    HttpRequest request, const BaseUrl& base, const HttpUpstreamOptions& options) {
  REPRISE_ASSIGN_OR_RETURN(const std::string url, base.Resolve(request.target));
  if (!IsToken(request.method) || request.method == "CONNECT" || request.method == "TRACE") {
    // TRACE would show the caller any credential that was added on the way.
    return absl::InvalidArgumentError("the request's method cannot be forwarded");
  }
  std::unique_ptr<CurlRequest> made(new CurlRequest());
  made->body_ = std::move(request.body);
  made->Set(CURLOPT_URL, url.c_str());
  made->SetRoute(base, options);
  made->SetMethod(request.method);
  REPRISE_RETURN_IF_ERROR(made->SetHeaders(request.headers));
  if (!made->complete_) return absl::InternalError("libcurl cannot prepare the request");
  return made;
}

CurlRequest::~CurlRequest() {
  curl_easy_cleanup(handle_);
  curl_slist_free_all(header_lines_);
}

void CurlRequest::SetRoute(const BaseUrl& base, const HttpUpstreamOptions& options) {
  Set(CURLOPT_PROTOCOLS_STR, "http,https");
  Set(CURLOPT_PATH_AS_IS, 1L);
  Set(CURLOPT_NOSIGNAL, 1L);
  Set(CURLOPT_QUICK_EXIT, 1L);  // A cancelled transfer does not wait for the resolver.
  Set(CURLOPT_TCP_KEEPALIVE, 1L);
  Set(CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
  const absl::Duration timeout = options.connect_timeout == absl::ZeroDuration()
                                     ? kLongestConnect
                                     : std::min(options.connect_timeout, kLongestConnect);
  Set(CURLOPT_CONNECTTIMEOUT_MS, std::max<int64_t>(absl::ToInt64Milliseconds(timeout), 1));
  if (base.is_loopback()) Set(CURLOPT_PROXY, "");
  if (!base.is_tls()) return;

  Set(CURLOPT_SSLVERSION, int64_t{CURL_SSLVERSION_TLSv1_2});
  Set(CURLOPT_PIPEWAIT, 1L);  // A burst waits to learn whether one HTTP/2 connection will do.
  if (!options.ca_file.empty()) Set(CURLOPT_CAINFO, options.ca_file.c_str());
  // Given no folder, libcurl trusts the file alone, and parses it once rather than per connection.
  Set(CURLOPT_CAPATH, nullptr);
}

void CurlRequest::SetMethod(const std::string& method) {
  repeatable_ = method == "GET" || method == "HEAD";
  if (method == "HEAD") {
    Set(CURLOPT_NOBODY, 1L);
    return;
  }
  if (!body_.empty() || method == "POST" || method == "PUT" || method == "PATCH") {
    Set(CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(body_.size()));
    Set(CURLOPT_POSTFIELDS, body_.data());
  }
  Set(CURLOPT_CUSTOMREQUEST, method.c_str());
}

absl::Status CurlRequest::SetHeaders(const Headers& headers) {
  for (const auto& [name, value] : headers) {
    if (!IsToken(name) || !std::ranges::all_of(value, IsHeaderValueByte)) {
      return absl::InvalidArgumentError("a request header holds a character that HTTP forbids");
    }
    if (IsHopByHop(name) || absl::EqualsIgnoreCase(name, "host") ||
        absl::EqualsIgnoreCase(name, "accept-encoding")) {
      continue;
    }
    // To libcurl, "Name;" is an empty header, and "Name:" one that it must not make up.
    const bool empty = absl::StripAsciiWhitespace(value).empty();
    AddHeaderLine(empty ? absl::StrCat(name, ";") : absl::StrCat(name, ": ", value));
  }
  AddHeaderLine("Expect:");
  for (const absl::string_view name : {"Accept", "Accept-Encoding", "Content-Type"}) {
    if (!FindHeader(headers, name)) AddHeaderLine(absl::StrCat(name, ":"));
  }
  // Decodes every coding that libcurl knows, and offers those if the caller offered any.
  Set(CURLOPT_ACCEPT_ENCODING, "");
  Set(CURLOPT_HTTPHEADER, header_lines_);
  return absl::OkStatus();
}

void CurlRequest::AddHeaderLine(const std::string& line) {
  curl_slist* longer = curl_slist_append(header_lines_, line.c_str());
  complete_ = complete_ && longer != nullptr;
  if (longer != nullptr) header_lines_ = longer;
}

absl::Status CurlRequest::Explain(CURLcode result) const {
  int64_t detail = 0;
  switch (result) {
    case CURLE_OPERATION_TIMEDOUT:
      return absl::DeadlineExceededError("the upstream did not accept a connection in time");
    case CURLE_COULDNT_RESOLVE_HOST:
      return absl::UnavailableError("the upstream's host name does not resolve");
    case CURLE_COULDNT_CONNECT:
      curl_easy_getinfo(handle_, CURLINFO_OS_ERRNO, &detail);
      return absl::UnavailableError(
          absl::StrCat("cannot connect to the upstream: ",
                       detail == 0 ? "no connection could be opened"
                                   : std::generic_category().message(static_cast<int>(detail))));
    case CURLE_PEER_FAILED_VERIFICATION:
      curl_easy_getinfo(handle_, CURLINFO_SSL_VERIFYRESULT, &detail);
      return absl::UnavailableError(absl::StrCat("the upstream's certificate is not trusted: ",
                                                 detail > X509_V_ERR_UNSPECIFIED
                                                     ? X509_verify_cert_error_string(detail)
                                                     : "it is for another host"));
    case CURLE_GOT_NOTHING:
    case CURLE_ABORTED_BY_CALLBACK:
      return absl::UnavailableError("the upstream closed the connection without answering");
    case CURLE_PARTIAL_FILE:
    case CURLE_RECV_ERROR:
    case CURLE_SEND_ERROR:
      return absl::UnavailableError("the upstream broke off its response");
    case CURLE_UNSUPPORTED_PROTOCOL:
    case CURLE_WEIRD_SERVER_REPLY:
    case CURLE_WRITE_ERROR:
      return absl::UnavailableError("the upstream's response is not valid HTTP");
    default:
      return absl::UnavailableError(
          absl::StrCat("the call to the upstream failed: ", curl_easy_strerror(result)));
  }
}

}  // namespace reprise::server
