#pragma once

#include <curl/curl.h>

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/net/handler.h"
#include "server/upstream/base_url.h"
#include "server/upstream/http_upstream.h"

namespace reprise::server {

// A libcurl transfer that is set to send exactly one request, with what it points to.
class CurlRequest {
 public:
  // InvalidArgument if the request cannot be sent as it is.
  static absl::StatusOr<std::unique_ptr<CurlRequest>> Create(HttpRequest request,
                                                             const BaseUrl& base,
                                                             const HttpUpstreamOptions& options);
  CurlRequest(const CurlRequest&) = delete;
  ~CurlRequest();

  CURL* handle() const { return handle_; }
  // Whether sending it twice could do no harm.
  bool is_repeatable() const { return repeatable_; }

  // Why the transfer failed, in words that hold nothing of the request.
  absl::Status Explain(CURLcode result) const;

 private:
  CurlRequest() = default;

  template <typename T>
  void Set(CURLoption option, T value) {
    complete_ = curl_easy_setopt(handle_, option, value) == CURLE_OK && complete_;
  }
  void SetRoute(const BaseUrl& base, const HttpUpstreamOptions& options);
  void SetMethod(const std::string& method);
  absl::Status SetHeaders(const Headers& headers);
  void AddHeaderLine(const std::string& line);

  CURL* const handle_ = curl_easy_init();
  curl_slist* header_lines_ = nullptr;
  std::string body_;
  bool repeatable_ = false;
  bool complete_ = true;
};

}  // namespace reprise::server
