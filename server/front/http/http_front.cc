#include "server/front/http/http_front.h"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "server/net/send_error.h"
#include "server/wire/errors.h"
#include "server/wire/formats.h"
#include "server/wire/json.h"
#include "server/wire/target.h"

namespace reprise::server {
namespace {

constexpr absl::string_view kOwnPaths = "/reprise/";
constexpr absl::string_view kFeedbackPath = "/reprise/v1/feedback";
constexpr size_t kMaxFeedbackBytes = size_t{256} << 10;
constexpr size_t kCacheStatusBytes = 48;

ApiError ToApiError(const absl::Status& status) {
  if (std::optional<ApiError> given = ApiErrorIn(status)) return *std::move(given);
  const auto error = [&status](int http_status, const char* code) {
    return ApiError{http_status, std::string(status.message()), code, FieldAtFault(status)};
  };
  switch (status.code()) {
    case absl::StatusCode::kInvalidArgument:
      return error(400, "invalid_request");
    case absl::StatusCode::kUnauthenticated:
      return error(401, "invalid_api_key");
    case absl::StatusCode::kPermissionDenied:
      return error(403, "not_allowed");
    case absl::StatusCode::kNotFound:
      return error(504, "not_cached");
    case absl::StatusCode::kResourceExhausted:
      return error(503, "overloaded");
    case absl::StatusCode::kDeadlineExceeded:
      return error(504, "upstream_timeout");
    case absl::StatusCode::kInternal:
      return error(500, "internal_error");
    default:
      return error(502, "upstream_failed");
  }
}

void SendStatus(ResponseSink& sink, const WireFormat& format, const absl::Status& status) {
  Headers headers;
  if (absl::IsNotFound(status)) headers.emplace_back("x-should-retry", "false");
  if (absl::IsResourceExhausted(status)) headers.emplace_back("Retry-After", "1");
  if (absl::IsUnauthenticated(status)) headers.emplace_back("WWW-Authenticate", "Bearer");
  SendError(sink, format, ToApiError(status), std::move(headers));
}

bool IsHit(const CacheReport& report) {
  return report.outcome == Outcome::kExact || report.outcome == Outcome::kSemantic;
}

// Our member of the list that RFC 9211 defines.
std::string CacheStatus(const CacheReport& report, int status) {
  std::string member;
  member.reserve(kCacheStatusBytes);
  if (IsHit(report)) {
    member += report.stale ? "reprise; fwd=stale" : "reprise; hit";
    if (report.time_left != absl::InfiniteDuration()) {
      const absl::Duration ttl = absl::Floor(report.time_left, absl::Seconds(1));
      absl::StrAppend(&member, "; ttl=", absl::ToInt64Seconds(ttl));
    }
    absl::StrAppend(&member, "; detail=", report.stale ? "stale-if-error" : Name(report.outcome));
    return member;
  }
  const char* reason = report.refreshed ? "request" : "miss";
  absl::StrAppend(&member, "reprise; fwd=", report.outcome == Outcome::kBypass ? "bypass" : reason);
  if (status != 200) absl::StrAppend(&member, "; fwd-status=", status);
  if (report.stored) member += "; stored";
  if (report.outcome == Outcome::kShared) member += "; collapsed";
  if (report.outcome == Outcome::kAudit) member += "; detail=audit";
  return member;
}

// Takes out what a cache behind this one said in our name, and returns its Cache-Status.
std::string TakeInnerCacheHeaders(Headers& headers) {
  std::string inner;
  std::erase_if(headers, [&inner](const auto& header) {
    const bool is_status = absl::EqualsIgnoreCase(header.first, "Cache-Status");
    if (is_status) absl::StrAppend(&inner, header.second, ", ");
    return is_status || absl::StartsWithIgnoreCase(header.first, "Reprise-");
  });
  return inner;
}

void Describe(const CacheReport& report, ResponseHead& head) {
  Headers& headers = head.headers;
  std::string cache_status = CacheStatus(report, head.status);
  if (IsHit(report)) {
    headers.emplace_back("Age", absl::StrCat(absl::ToInt64Seconds(report.age)));
  } else {
    cache_status.insert(0, TakeInnerCacheHeaders(headers));
  }
  headers.emplace_back("Cache-Status", std::move(cache_status));
  headers.emplace_back("Reprise-Outcome", Name(report.outcome));
  if (report.entry_id != 0)
    headers.emplace_back("Reprise-Entry-Id", FormatEntryId(report.entry_id));
  if (report.stale || report.time_left < absl::ZeroDuration()) {
    headers.emplace_back("Reprise-Stale", "true");
  }
  if (report.outcome == Outcome::kExact) {
    headers.emplace_back("Reprise-Similarity", "1");
    headers.emplace_back("Reprise-Risk", "0");
  } else if (report.similarity > 0) {
    headers.emplace_back("Reprise-Similarity", absl::StrFormat("%.4f", report.similarity));
    headers.emplace_back("Reprise-Risk", absl::StrFormat("%.4f", report.risk));
  }
}

// Puts the proxy's report into headers, and its errors into the format's shape.
class HttpSink final : public ProxySink {
 public:
  // Nothing is ever added to a `forwarded` body.
  HttpSink(std::shared_ptr<ResponseSink> sink, const WireFormat& format, bool forwarded)
      : sink_(std::move(sink)), format_(format), forwarded_(forwarded) {}

  void OnReport(const CacheReport& report) override { report_ = report; }

  void OnHead(ResponseHead head) override {
    begun_ = true;
    // In a format that forwards what it cannot read, a bypass is as good as forwarded.
    const bool untouched =
        forwarded_ || (report_.outcome == Outcome::kBypass && !format_.traits().refuses_unreadable);
    own_stream_ = !untouched && IsEventStream(head);
    if (own_stream_ && !FindHeader(head.headers, "X-Accel-Buffering")) {
      head.headers.emplace_back("X-Accel-Buffering", "no");  // Or an nginx in front holds it back.
    }
    Describe(report_, head);
    sink_->OnHead(std::move(head));
  }

  Flow OnData(absl::string_view bytes) override { return sink_->OnData(bytes); }

  void OnEnd(absl::Status status) override {
    if (!status.ok() && !begun_) {
      SendStatus(*sink_, format_, status);
    } else if (!status.ok() && own_stream_) {
      // Clients raise on this event. Breaking the connection instead would lose its message.
      sink_->OnData(format_.WordErrorEvent(ToApiError(status)));
      sink_->OnEnd(absl::OkStatus());
    } else {
      sink_->OnEnd(std::move(status));
    }
  }

  void OnWhole(ResponseHead head, std::string body) override {
    Describe(report_, head);
    sink_->OnWhole(std::move(head), std::move(body));
  }

 private:
  const std::shared_ptr<ResponseSink> sink_;
  const WireFormat& format_;
  const bool forwarded_;
  CacheReport report_;
  bool begun_ = false;
  bool own_stream_ = false;
};

absl::StatusOr<Feedback> ReadFeedback(absl::string_view body) {
  if (body.size() > kMaxFeedbackBytes) {
    return absl::InvalidArgumentError(
        absl::StrCat("feedback is over ", kMaxFeedbackBytes, " bytes"));
  }
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(body);
  if (!document.ok()) {
    return absl::InvalidArgumentError(
        absl::StrCat("the request body ", document.status().message()));
  }
  Feedback feedback;
  for (const JsonValue& field : document->root()) {
    if (field.key == "entry_id") {
      feedback.entry_id = ParseEntryId(field.text).value_or(0);
    } else if (field.key == "wrong") {
      if (!field.is(JsonType::kBool)) return InvalidField("wrong", "must be true or false");
      feedback.wrong = field.is_true();
    } else if (field.key != "prompt") {
      return InvalidField(field.key, "is not one of entry_id, wrong and prompt");
    } else if (field.present()) {
      if (!field.is(JsonType::kString)) return InvalidField("prompt", "must be a string");
      feedback.prompt = std::string(field.text);
    }
  }
  if (feedback.entry_id == 0) {
    return InvalidField("entry_id", "must be the 16 hex digits of a Reprise-Entry-Id header");
  }
  return feedback;
}

// For a response that comes soon and whole: there is nothing to pace or cancel.
class BriefCall final : public Call {
 public:
  void Resume() override {}
};

class HttpFront final : public Handler {
 public:
  HttpFront(Proxy& proxy, const ProxyOptions& options) : proxy_(proxy), options_(options) {}

  std::unique_ptr<Call> Start(HttpRequest request, std::shared_ptr<ResponseSink> sink) override {
    const WireFormat* format = request.method == "POST" ? FormatServing(request.target) : nullptr;
    if (format != nullptr && Caches(options_.tenancy, *format)) {
      return Answer(*format, std::move(request), std::move(sink));
    }
    if (!absl::StartsWith(request.target, kOwnPaths)) {
      return Forward(std::move(request), std::move(sink));
    }
    if (PathOf(request.target) != kFeedbackPath) {
      SendError(*sink, {404, absl::StrCat("the only path under ", kOwnPaths, " is ", kFeedbackPath),
                        "not_found"});
    } else if (request.method != "POST") {
      SendError(*sink, {405, "feedback takes POST", "method_not_allowed"}, {{"Allow", "POST"}});
    } else {
      return TakeFeedback(request, std::move(sink));
    }
    return nullptr;
  }

 private:
  std::unique_ptr<Call> Forward(HttpRequest request, std::shared_ptr<ResponseSink> sink) {
    auto forwarding = std::make_shared<HttpSink>(std::move(sink), FormatAround(request.target),
                                                 /*forwarded=*/true);
    return proxy_.Forward(std::move(request), std::move(forwarding));
  }

  std::unique_ptr<Call> Answer(const WireFormat& format, HttpRequest request,
                               std::shared_ptr<ResponseSink> sink) {
    const absl::string_view encoding =
        FindHeader(request.headers, "Content-Encoding").value_or("identity");
    if (!absl::EqualsIgnoreCase(encoding, "identity")) {
      if (!format.traits().refuses_unreadable) return Forward(std::move(request), std::move(sink));
      SendError(*sink, format,
                {415, absl::StrCat("a ", format.name(), " request cannot be compressed"),
                 "unsupported_encoding"});
      return nullptr;
    }
    absl::StatusOr<Controls> controls = ReadControls(request.headers, options_.ignore_no_cache);
    if (!controls.ok()) {
      SendStatus(*sink, format, controls.status());
      return nullptr;
    }
    return proxy_.Start(format, std::move(request), *std::move(controls),
                        std::make_shared<HttpSink>(std::move(sink), format, /*forwarded=*/false));
  }

  std::unique_ptr<Call> TakeFeedback(const HttpRequest& request,
                                     std::shared_ptr<ResponseSink> sink) {
    absl::StatusOr<Feedback> feedback = ReadFeedback(request.body);
    if (!feedback.ok()) {
      SendStatus(*sink, ChatFormat(), feedback.status());
      return nullptr;
    }
    proxy_.Report(request, *std::move(feedback),
                  [sink = std::move(sink)](const absl::Status& done) {
                    if (done.ok()) {
                      sink->OnWhole({.headers = {{"Content-Type", "application/json"}}}, "{}");
                    } else if (absl::IsNotFound(done)) {
                      SendError(*sink, {404, std::string(done.message()), "not_found", "entry_id"});
                    } else {
                      SendStatus(*sink, ChatFormat(), done);
                    }
                  });
    return std::make_unique<BriefCall>();
  }

  Proxy& proxy_;
  const ProxyOptions& options_;
};

}  // namespace

std::unique_ptr<Handler> NewHttpFront(Proxy& proxy, const ProxyOptions& options) {
  return std::make_unique<HttpFront>(proxy, options);
}

}  // namespace reprise::server
