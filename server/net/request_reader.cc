// Beast parses; this adds the limits that it applies only to each call, and refuses the messages
// whose length or host two parsers could disagree about.
#include "server/net/request_reader.h"

#include <algorithm>
#include <boost/beast/http/basic_parser.hpp>
#include <limits>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/net/header_rules.h"

namespace reprise::server {
namespace {

namespace beast = boost::beast;
namespace http = boost::beast::http;

constexpr int kHttp11 = 11;
constexpr size_t kUsualHeaderCount = 8;
// A declared length is only a claim, so it reserves no more than this.
constexpr uint64_t kMaxReservedBytes = 64 << 10;

absl::string_view View(beast::string_view text) { return {text.data(), text.size()}; }

ApiError BadRequest(std::string message, int status = 400) {
  return {.status = status, .message = std::move(message), .code = "invalid_http"};
}

ApiError HeadersTooLarge(int64_t limit, absl::string_view unit) {
  return {.status = 431,
          .message = absl::StrCat("The request's headers are over the limit of ", limit, unit),
          .code = "headers_too_large"};
}

// Collects one request.
class Message final : public http::basic_parser</*isRequest=*/true> {
 public:
  explicit Message(const HttpLimits& limits) {
    body_limit(limits.max_body_bytes);
    header_limit(std::numeric_limits<uint32_t>::max());
  }

  HttpRequest request;
  Framing framing;
  bool expects_continue = false;
  size_t header_bytes = 0;
  std::optional<ApiError> refusal;

 private:
  void Refuse(ApiError error, beast::error_code& stop) {
    refusal = std::move(error);
    stop = http::error::bad_value;
  }

  void on_request_impl(http::verb verb, beast::string_view method, beast::string_view target,
                       int version, beast::error_code& stop) override {
    request.method.assign(method.data(), method.size());
    request.target.assign(target.data(), target.size());
    request.headers.reserve(kUsualHeaderCount);
    framing.http11 = version == kHttp11;
    framing.head_only = verb == http::verb::head;
    if (!target.starts_with('/')) {
      Refuse(BadRequest("The request's target must be a path: this is not a forward proxy."), stop);
    }
  }

  void on_field_impl(http::field field, beast::string_view name, beast::string_view value,
                     beast::error_code& stop) override {
    if (headers_ended_) return;  // Trailers are dropped, lest they pass for headers.
    if (request.headers.size() == RequestReader::kMaxHeaderCount) {
      Refuse(HeadersTooLarge(RequestReader::kMaxHeaderCount, " fields."), stop);
    } else if (field == http::field::transfer_encoding &&
               !(framing.http11 && absl::EqualsIgnoreCase(View(value), "chunked"))) {
      Refuse(BadRequest("The only Transfer-Encoding supported is chunked, in HTTP/1.1."), stop);
    } else if (field == http::field::upgrade &&
               absl::StrContains(absl::AsciiStrToLower(View(value)), "websocket")) {
      Refuse({501, "WebSockets are not carried here. Open this one at the upstream's own address.",
              "websocket_unsupported"},
             stop);
    } else if (field == http::field::expect && framing.http11) {
      expects_continue = absl::EqualsIgnoreCase(View(value), "100-continue");
      if (!expects_continue) Refuse(BadRequest("Expect can only be 100-continue.", 417), stop);
    } else {
      hosts_ += field == http::field::host ? 1 : 0;
      request.headers.emplace_back(View(name), View(value));
    }
  }

  void on_header_impl(beast::error_code& stop) override {
    headers_ended_ = true;
    framing.keep_alive = keep_alive();
    StripHopByHop(request.headers);
    if (hosts_ > 1 || (hosts_ == 0 && framing.http11)) {
      Refuse(BadRequest("The request must have exactly one Host header."), stop);
    }
  }

  void on_body_init_impl(const boost::optional<uint64_t>& length,
                         beast::error_code& /*stop*/) override {
    request.body.reserve(std::min(length.value_or(0), kMaxReservedBytes));
  }

  size_t on_body_impl(beast::string_view bytes, beast::error_code& /*stop*/) override {
    request.body.append(bytes.data(), bytes.size());
    return bytes.size();
  }

  size_t on_chunk_body_impl(uint64_t /*left*/, beast::string_view bytes,
                            beast::error_code& stop) override {
    return on_body_impl(bytes, stop);
  }

  void on_response_impl(int /*status*/, beast::string_view /*reason*/, int /*version*/,
                        beast::error_code& /*stop*/) override {}
  void on_chunk_header_impl(uint64_t /*size*/, beast::string_view /*extensions*/,
                            beast::error_code& /*stop*/) override {}
  void on_finish_impl(beast::error_code& /*stop*/) override {}

  int hosts_ = 0;
  bool headers_ended_ = false;
};

class BeastReader final : public RequestReader {
 public:
  explicit BeastReader(const HttpLimits& limits) : limits_(limits) {}

  Progress Read(absl::string_view bytes) override {
    if (!has_unread()) {  // The usual case copies nothing.
      const Progress progress = Parse(bytes);
      Keep(bytes);
      return progress;
    }
    if (!bytes.empty()) {
      kept_.erase(0, std::exchange(parsed_, 0)).append(bytes.data(), bytes.size());
    }
    absl::string_view unread = absl::string_view(kept_).substr(parsed_);
    const Progress progress = Parse(unread);
    parsed_ = kept_.size() - unread.size();
    if (unread.empty()) Keep({});
    return progress;
  }

  bool has_unread() const override { return parsed_ < kept_.size(); }
  Framing framing() const override { return message_ ? message_->framing : Framing(); }
  size_t body_bytes() const override { return message_ ? message_->request.body.size() : 0; }
  const ApiError& error() const override { return error_; }

  HttpRequest Take() override {
    HttpRequest request = message_ ? std::move(message_->request) : HttpRequest();
    message_.reset();
    return request;
  }

 private:
  // Also frees what was kept before.
  void Keep(absl::string_view bytes) {
    std::string(bytes).swap(kept_);
    parsed_ = 0;
  }

  // Consumes what it can of `bytes`.
  Progress Parse(absl::string_view& bytes) {
    if (!message_) {
      while (absl::ConsumePrefix(&bytes, "\r") || absl::ConsumePrefix(&bytes, "\n")) {
      }
      if (bytes.empty()) return Progress::kNothing;
      message_.emplace(limits_);
    }
    Message& message = *message_;
    beast::error_code problem;
    while (!problem && !bytes.empty() && !message.is_done()) {
      const bool in_headers = !message.is_header_done();
      const size_t used = message.put(boost::asio::buffer(bytes.data(), bytes.size()), problem);
      bytes.remove_prefix(used);
      if (in_headers) message.header_bytes += used;
    }
    if (problem && problem != http::error::need_more) return Refuse(Explain(message, problem));

    // What waits unparsed is part of a header, of a chunk's size line, or of the trailers.
    const size_t waiting = message.is_done() ? 0 : bytes.size();
    const size_t header_bytes = message.is_header_done() ? std::max(message.header_bytes, waiting)
                                                         : message.header_bytes + waiting;
    if (std::cmp_greater(header_bytes, limits_.max_header_bytes)) {
      return Refuse(HeadersTooLarge(limits_.max_header_bytes, " bytes."));
    }
    if (message.is_done()) return Progress::kWhole;
    const bool invite = message.is_header_done() && std::exchange(message.expects_continue, false);
    return invite ? Progress::kContinue : Progress::kPartial;
  }

  ApiError Explain(const Message& message, const beast::error_code& problem) const {
    if (message.refusal) return *message.refusal;
    if (problem == http::error::body_limit) {
      return {.status = 413,
              .message = absl::StrCat("The request's body is over the limit of ",
                                      limits_.max_body_bytes, " bytes."),
              .code = "body_too_large"};
    }
    return BadRequest(absl::StrCat("The request is not valid HTTP/1.1: ", problem.message(), "."));
  }

  Progress Refuse(ApiError error) {
    error_ = std::move(error);
    return Progress::kRefused;
  }

  const HttpLimits& limits_;
  std::optional<Message> message_;
  std::string kept_;
  size_t parsed_ = 0;  // Of `kept_`.
  ApiError error_;
};

}  // namespace

std::unique_ptr<RequestReader> RequestReader::Create(const HttpLimits& limits) {
  return std::make_unique<BeastReader>(limits);
}

}  // namespace reprise::server
