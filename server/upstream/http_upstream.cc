#include "server/upstream/http_upstream.h"

#include <openssl/err.h>
#include <openssl/x509_vfy.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/base/status.h"
#include "server/net/header_rules.h"
#include "server/net/loop_call.h"
#include "server/upstream/base_url.h"
#include "server/upstream/curl_driver.h"
#include "server/upstream/curl_request.h"

namespace reprise::server {
namespace {

constexpr size_t kMaxHeadBytes = 256 << 10;
constexpr int kFirstFinalStatus = 200;

// What the transfers to one upstream share.
struct Site {
  HttpUpstreamOptions options;
  BaseUrl base;
  std::unique_ptr<CurlDriver> driver;
  bool speaks_http2 = false;  // As of its last response. Only the loop's thread touches it.
};

// One request on its way, and its response on the way back.
class Transfer final : public LoopCall, public CurlDriver::Client {
 public:
  Transfer(Site& site, std::unique_ptr<CurlRequest> request, absl::Time deadline,
           std::shared_ptr<ResponseSink> sink)
      : site_(site),
        loop_(site.driver->loop()),
        request_(std::move(request)),
        wall_deadline_(deadline),
        sink_(std::move(sink)),
        timer_(loop_, [this] { OnTimeout(); }) {}

  ~Transfer() override { Release(); }

  void Begin() override {
    deadline_ = loop_.now() + (wall_deadline_ - absl::Now());
    CURL* handle = request_->handle();
    curl_easy_setopt(handle, CURLOPT_PREREQFUNCTION, BeforeSending);
    curl_easy_setopt(handle, CURLOPT_PREREQDATA, this);
    curl_easy_setopt(handle, CURLOPT_HEADERFUNCTION, Receive<&Transfer::OnHeaderLine>);
    curl_easy_setopt(handle, CURLOPT_HEADERDATA, this);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, Receive<&Transfer::OnBody>);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, this);
    RenewTimeout();
    if (deadline_ <= loop_.now()) {
      OnTimeout();
    } else if (!site_.driver->Add(handle, *this)) {
      End(absl::InternalError("libcurl cannot start the request"));
    }
  }

  void Resume() override {
    if (request_ == nullptr || !std::exchange(paused_, false)) return;
    RenewTimeout();
    const CURLcode result = curl_easy_pause(request_->handle(), CURLPAUSE_CONT);
    if (result != CURLE_OK) OnDone(result);
  }

  void OnDone(CURLcode result) override {
    if (result == CURLE_OK && !head_given_) result = CURLE_GOT_NOTHING;
    End(result == CURLE_OK ? absl::OkStatus() : request_->Explain(result));
  }

 private:
  template <size_t (Transfer::*kTake)(absl::string_view)>
  static size_t Receive(char* bytes, size_t /*one*/, size_t count, void* transfer) {
    return (static_cast<Transfer*>(transfer)->*kTake)({bytes, count});
  }

  static int BeforeSending(void* transfer, char* /*peer*/, char* /*local*/, int /*peer_port*/,
                           int /*local_port*/) {
    return static_cast<Transfer*>(transfer)->MaySend() ? CURL_PREREQFUNC_OK : CURL_PREREQFUNC_ABORT;
  }

  // When a reused connection dies in silence, libcurl sends the request again, though the upstream
  // may have acted on it and charged for it. That is always allowed under HTTP/2, whose servers
  // routinely turn away unread requests as they retire a connection.
  bool MaySend() {
    if (request_->is_repeatable() || site_.speaks_http2) return true;
    if (++sends_ > 1) return sends_ == 2 && loop_.now() - sent_at_ < site_.options.resend_within;
    sent_at_ = loop_.now();
    // For the second try: the other kept connections may be closing too.
    curl_easy_setopt(request_->handle(), CURLOPT_FRESH_CONNECT, 1L);
    return true;
  }

  size_t OnHeaderLine(absl::string_view line) {
    head_bytes_ += line.size();
    if (head_bytes_ > kMaxHeadBytes) return CURL_WRITEFUNC_ERROR;
    if (head_given_) return line.size();  // A trailer.
    RenewTimeout();
    const absl::string_view text = absl::StripAsciiWhitespace(line);
    const size_t colon = text.find(':');
    if (line == "\r\n" || line == "\n") {
      EndHead();
    } else if (absl::StartsWith(line, " ") || absl::StartsWith(line, "\t")) {
      if (!headers_.empty()) absl::StrAppend(&headers_.back().second, " ", text);
    } else if (colon != absl::string_view::npos && IsToken(text.substr(0, colon))) {
      headers_.emplace_back(text.substr(0, colon),
                            absl::StripLeadingAsciiWhitespace(text.substr(colon + 1)));
    }
    return line.size();
  }

  void EndHead() {
    int64_t status = 0;
    int64_t version = 0;
    curl_easy_getinfo(request_->handle(), CURLINFO_RESPONSE_CODE, &status);
    curl_easy_getinfo(request_->handle(), CURLINFO_HTTP_VERSION, &version);
    ResponseHead head{.status = static_cast<int>(status), .headers = std::exchange(headers_, {})};
    if (status < kFirstFinalStatus) return;
    site_.speaks_http2 = version == CURL_HTTP_VERSION_2_0;
    StripHopByHop(head.headers);
    EraseHeader(head.headers, "content-encoding");
    head_given_ = true;
    sink_->OnHead(std::move(head));
  }

  size_t OnBody(absl::string_view bytes) {
    if (discarding_) return bytes.size();
    if (!head_given_) return CURL_WRITEFUNC_ERROR;
    if (paused_) return CURL_WRITEFUNC_PAUSE;  // libcurl keeps these bytes, and stops reading.
    paused_ = sink_->OnData(bytes) == Flow::kPause;
    RenewTimeout();
    return bytes.size();
  }

  void RenewTimeout() {
    timer_.Set(std::min(deadline_, paused_ ? kNever : loop_.After(site_.options.idle_timeout)));
  }

  void OnTimeout() {
    End(absl::DeadlineExceededError(
        loop_.now() >= deadline_ ? "the upstream did not finish before the deadline"
                                 : absl::StrCat("the upstream sent nothing for ",
                                                absl::FormatDuration(site_.options.idle_timeout))));
  }

  void End(absl::Status status) {
    Release();
    std::exchange(sink_, nullptr)->OnEnd(std::move(status));
  }

  void Release() {
    if (request_ == nullptr) return;
    // Nobody wants the bytes that libcurl kept during a pause, but it frees them only by delivery.
    discarding_ = true;
    if (paused_) curl_easy_pause(request_->handle(), CURLPAUSE_CONT);
    site_.driver->Remove(request_->handle());
    request_.reset();
    timer_.Set(kNever);
  }

  Site& site_;
  EventLoop& loop_;
  std::unique_ptr<CurlRequest> request_;  // Null once the transfer has ended.
  const absl::Time wall_deadline_;
  std::shared_ptr<ResponseSink> sink_;
  EventLoop::Timer timer_;
  LoopTime deadline_ = kNever;
  Headers headers_;
  size_t head_bytes_ = 0;
  int sends_ = 0;
  LoopTime sent_at_;  // The first time.
  bool head_given_ = false;
  bool paused_ = false;
  bool discarding_ = false;
};

class HttpUpstream final : public Handler {
 public:
  explicit HttpUpstream(Site site) : site_(std::move(site)) {}
  // Transfers that were cancelled may still be on the loop, and they use the site.
  ~HttpUpstream() override { site_.driver->loop().Stop(); }

  std::unique_ptr<Call> Start(HttpRequest request, std::shared_ptr<ResponseSink> sink) override {
    const absl::Time deadline = request.deadline;
    auto prepared = CurlRequest::Create(std::move(request), site_.base, site_.options);
    if (!prepared.ok()) {
      sink->OnEnd(prepared.status());
      return nullptr;
    }
    return StartOn(site_.driver->loop(), std::make_unique<Transfer>(site_, *std::move(prepared),
                                                                    deadline, std::move(sink)));
  }

 private:
  Site site_;
};

// So that a bad file stops the start, rather than every call.
absl::Status CheckCaFile(const std::string& path) {
  if (access(path.c_str(), R_OK) != 0) {
    return absl::ErrnoToStatus(errno, absl::StrCat("cannot read the CA file ", path));
  }
  const std::unique_ptr<X509_STORE, decltype(&X509_STORE_free)> store(X509_STORE_new(),
                                                                      X509_STORE_free);
  if (store != nullptr && X509_STORE_load_file(store.get(), path.c_str()) == 1) {
    return absl::OkStatus();
  }
  ERR_clear_error();
  return absl::InvalidArgumentError(
      absl::StrCat("the CA file ", path, " holds no PEM certificate"));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Handler>> OpenHttpUpstream(const HttpUpstreamOptions& options) {
  REPRISE_ASSIGN_OR_RETURN(BaseUrl base, BaseUrl::Parse(options.base_url));
  if (!options.ca_file.empty()) REPRISE_RETURN_IF_ERROR(CheckCaFile(options.ca_file));
  REPRISE_ASSIGN_OR_RETURN(std::unique_ptr<CurlDriver> driver, CurlDriver::Create());
  return std::make_unique<HttpUpstream>(
      Site{.options = options, .base = std::move(base), .driver = std::move(driver)});
}

}  // namespace reprise::server
