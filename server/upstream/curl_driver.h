#pragma once

#include <curl/curl.h>

#include <memory>

#include "absl/status/statusor.h"
#include "server/net/event_loop.h"

namespace reprise::server {

// Runs libcurl's transfers, and its pool of connections, on an event loop of their own. The work of
// each event does not grow with the number of transfers.
class CurlDriver final : public EventLoop::Watcher {
 public:
  class Client {
   public:
    virtual ~Client() = default;
    virtual void OnDone(CURLcode result) = 0;
  };

  static absl::StatusOr<std::unique_ptr<CurlDriver>> Create();
  ~CurlDriver() override;

  EventLoop& loop() { return *loop_; }

  // On the loop's thread, and outside libcurl's callbacks.
  [[nodiscard]] bool Add(CURL* transfer, Client& client);
  void Remove(CURL* transfer);

  void OnReady(int descriptor, uint32_t events) override;

 private:
  CurlDriver(std::unique_ptr<EventLoop> loop, CURLM* multi);

  static int OnSocketChange(CURL* transfer, curl_socket_t socket, int what, void* driver,
                            void* unused);
  static int OnTimerChange(CURLM* multi, int64_t milliseconds, void* driver);
  void Act(curl_socket_t socket, int events);

  const std::unique_ptr<EventLoop> loop_;
  EventLoop::Timer timer_;
  CURLM* const multi_;
};

}  // namespace reprise::server
