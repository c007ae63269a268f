#include "server/upstream/curl_driver.h"

#include <utility>

#include "core/base/status.h"

namespace reprise::server {
namespace {

// Beyond so many connections, one that falls idle is closed.
constexpr int64_t kPooledConnections = 1024;

}  // namespace

absl::StatusOr<std::unique_ptr<CurlDriver>> CurlDriver::Create() {
  static const CURLcode kStarted = curl_global_init(CURL_GLOBAL_DEFAULT);
  REPRISE_ASSIGN_OR_RETURN(std::unique_ptr<EventLoop> loop, EventLoop::Create("upstream"));
  CURLM* multi = kStarted == CURLE_OK ? curl_multi_init() : nullptr;
  if (multi == nullptr) return absl::InternalError("cannot start libcurl");
  return std::unique_ptr<CurlDriver>(new CurlDriver(std::move(loop), multi));
}

CurlDriver::CurlDriver(std::unique_ptr<EventLoop> loop, CURLM* multi)
    : loop_(std::move(loop)),
      timer_(*loop_, [this] { Act(CURL_SOCKET_TIMEOUT, 0); }),
      multi_(multi) {
  curl_multi_setopt(multi_, CURLMOPT_SOCKETFUNCTION, OnSocketChange);
  curl_multi_setopt(multi_, CURLMOPT_SOCKETDATA, this);
  curl_multi_setopt(multi_, CURLMOPT_TIMERFUNCTION, OnTimerChange);
  curl_multi_setopt(multi_, CURLMOPT_TIMERDATA, this);
  curl_multi_setopt(multi_, CURLMOPT_MAXCONNECTS, kPooledConnections);
}

CurlDriver::~CurlDriver() {
  loop_->Stop();
  curl_multi_cleanup(multi_);
}

bool CurlDriver::Add(CURL* transfer, Client& client) {
  curl_easy_setopt(transfer, CURLOPT_PRIVATE, &client);
  return curl_multi_add_handle(multi_, transfer) == CURLM_OK;
}

void CurlDriver::Remove(CURL* transfer) { curl_multi_remove_handle(multi_, transfer); }

void CurlDriver::OnReady(int descriptor, uint32_t events) {
  // An error is left for a read or a write to find, so that what came before it is not lost.
  const uint32_t trouble = EPOLLERR | EPOLLHUP;
  Act(descriptor, ((events & (EPOLLIN | trouble)) != 0 ? CURL_CSELECT_IN : 0) |
                      ((events & (EPOLLOUT | trouble)) != 0 ? CURL_CSELECT_OUT : 0));
}

int CurlDriver::OnSocketChange(CURL* /*transfer*/, curl_socket_t socket, int what, void* driver,
                               void* /*unused*/) {
  auto& self = *static_cast<CurlDriver*>(driver);
  uint32_t events = 0;
  if (what == CURL_POLL_IN || what == CURL_POLL_INOUT) events |= EPOLLIN;
  if (what == CURL_POLL_OUT || what == CURL_POLL_INOUT) events |= EPOLLOUT;
  // A transfer whose socket cannot be watched times out. Reporting that here would end them all.
  if (events == 0 || !self.loop_->Watch(socket, events, self)) self.loop_->Unwatch(socket);
  return 0;
}

int CurlDriver::OnTimerChange(CURLM* /*multi*/, int64_t milliseconds, void* driver) {
  auto& self = *static_cast<CurlDriver*>(driver);
  self.timer_.Set(milliseconds < 0 ? kNever : self.loop_->now() + absl::Milliseconds(milliseconds));
  return 0;
}

void CurlDriver::Act(curl_socket_t socket, int events) {
  int count = 0;
  curl_multi_socket_action(multi_, socket, events, &count);
  while (const CURLMsg* message = curl_multi_info_read(multi_, &count)) {
    void* client = nullptr;
    curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &client);
    if (message->msg == CURLMSG_DONE) static_cast<Client*>(client)->OnDone(message->data.result);
  }
  // The loop's clock lags libcurl's, so the timer can fire early, and libcurl would not ask again.
  if (socket == CURL_SOCKET_TIMEOUT) {
    int64_t milliseconds = -1;
    curl_multi_timeout(multi_, &milliseconds);
    OnTimerChange(multi_, milliseconds, this);
  }
}

}  // namespace reprise::server
