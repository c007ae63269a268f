#include "server/net/response_writer.h"

#include <algorithm>
#include <boost/beast/http/status.hpp>
#include <ctime>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "server/net/header_rules.h"
#include "server/wire/errors.h"

namespace reprise::server {
namespace {

namespace http = boost::beast::http;

constexpr size_t kPauseAtBytes = 64 << 10;
constexpr size_t kUsualHeadBytes = 512;

// Formatted once a second on each thread.
absl::string_view DateHeader() {
  thread_local std::time_t second = 0;
  thread_local std::string header;
  if (const std::time_t now = std::time(nullptr); now != second) {
    second = now;
    header = absl::FormatTime("Date: %a, %d %b %Y %H:%M:%S GMT\r\n", absl::FromTimeT(now),
                              absl::UTCTimeZone());
  }
  return header;
}

void AppendStatusLine(std::string& out, int status) {
  const http::status known = http::int_to_status(status);
  const auto reason = known == http::status::unknown ? "" : http::obsolete_reason(known);
  absl::StrAppend(&out, "HTTP/1.1 ", status, " ", absl::string_view(reason.data(), reason.size()),
                  "\r\n");
}

void AppendHeaders(std::string& out, const Headers& headers) {
  for (const auto& [name, value] : headers) {
    if (!IsToken(name) || IsHopByHop(name)) continue;
    absl::StrAppend(&out, name, ": ", value, "\r\n");
    const std::span<char> written = std::span(out).last(value.size() + 2).first(value.size());
    std::ranges::replace_if(written, std::not_fn(IsHeaderValueByte), ' ');
  }
  if (!FindHeader(headers, "date")) absl::StrAppend(&out, DateHeader());
}

int HttpStatusOf(const absl::Status& failure) {
  if (absl::IsInvalidArgument(failure)) return 400;
  if (absl::IsResourceExhausted(failure)) return 503;
  return absl::IsDeadlineExceeded(failure) ? 504 : 502;
}

}  // namespace

ResponseWriter::ResponseWriter(Framing framing, std::function<void()> wake)
    : wake_(std::move(wake)), framing_(framing) {}

void ResponseWriter::OnHead(ResponseHead head) {
  const MutexLock lock(mutex_);
  if (ended_) return;
  AppendHead(head, std::nullopt);
  Wake();
}

Flow ResponseWriter::OnData(absl::string_view bytes) {
  const MutexLock lock(mutex_);
  if (ended_) return Flow::kPause;
  // An empty chunk would end the body.
  if (bytes.empty() || body_ == Body::kNone) return Flow::kContinue;
  if (body_ == Body::kChunked) {
    absl::StrAppend(&output_.bytes, absl::Hex(bytes.size()), "\r\n", bytes, "\r\n");
  } else {
    absl::StrAppend(&output_.bytes, bytes);
  }
  Wake();
  output_.resume = output_.bytes.size() >= kPauseAtBytes;
  return output_.resume ? Flow::kPause : Flow::kContinue;
}

void ResponseWriter::OnEnd(absl::Status status) {
  const MutexLock lock(mutex_);
  if (ended_) return;
  if (body_ == Body::kNotBegun) {
    const ApiError error{.status = HttpStatusOf(status), .message = std::string(status.message())};
    AppendWhole({error.status, {{"Content-Type", "application/json"}}}, ErrorBody(error));
  } else if (status.ok()) {
    if (body_ == Body::kChunked) output_.bytes += "0\r\n\r\n";
    End(Next::kKeepAlive);
  } else {
    End(body_ == Body::kPlain ? Next::kReset : Next::kBreakOff);
  }
}

void ResponseWriter::OnWhole(ResponseHead head, std::string body) {
  const MutexLock lock(mutex_);
  if (!ended_) AppendWhole(head, body);
}

ResponseWriter::Output ResponseWriter::Take() {
  const MutexLock lock(mutex_);
  awaited_ = output_.bytes.empty() && !ended_;
  return std::exchange(output_, {});
}

void ResponseWriter::CloseAfter() {
  const MutexLock lock(mutex_);
  framing_.keep_alive = false;
}

void ResponseWriter::Abandon() {
  const MutexLock lock(mutex_);
  ended_ = true;
  output_ = {};
}

void ResponseWriter::AppendHead(const ResponseHead& head, std::optional<size_t> length) {
  const int status = head.status >= 200 && head.status <= 999 ? head.status : 502;
  const bool bodiless = status == 204 || status == 304;
  std::string& out = output_.bytes;
  out.reserve(kUsualHeadBytes + length.value_or(0));
  AppendStatusLine(out, status);
  AppendHeaders(out, head.headers);

  if (bodiless || framing_.head_only) {
    body_ = Body::kNone;
    if (!bodiless && length > size_t{0}) absl::StrAppend(&out, "Content-Length: ", *length, "\r\n");
  } else if (length) {
    body_ = Body::kPlain;
    absl::StrAppend(&out, "Content-Length: ", *length, "\r\n");
  } else if (framing_.http11) {
    body_ = Body::kChunked;
    out += "Transfer-Encoding: chunked\r\n";
  } else {
    body_ = Body::kPlain;
    framing_.keep_alive = false;
  }

  if (!framing_.keep_alive) {
    out += "Connection: close\r\n";
  } else if (!framing_.http11) {
    out += "Connection: keep-alive\r\n";
  }
  out += "\r\n";
}

void ResponseWriter::AppendWhole(const ResponseHead& head, absl::string_view body) {
  AppendHead(head, body.size());
  if (body_ != Body::kNone) absl::StrAppend(&output_.bytes, body);
  End(Next::kKeepAlive);
}

void ResponseWriter::End(Next next) {
  ended_ = true;
  output_.next = next == Next::kKeepAlive && !framing_.keep_alive ? Next::kClose : next;
  output_.resume = false;
  Wake();
}

void ResponseWriter::Wake() {
  if (std::exchange(awaited_, false)) wake_();
}

}  // namespace reprise::server
