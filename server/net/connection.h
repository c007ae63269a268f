#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "core/base/telemetry.h"
#include "server/net/client_socket.h"
#include "server/net/event_loop.h"
#include "server/net/handler.h"
#include "server/net/http_limits.h"
#include "server/net/request_reader.h"
#include "server/net/response_writer.h"

namespace reprise::server {

class HttpConnection;

// What the connections on one thread share.
struct ConnectionHome {
  static constexpr size_t kReadBytes = 64 << 10;

  EventLoop& loop;
  Handler& handler;
  const HttpLimits& limits;
  Telemetry& telemetry;
  std::atomic<int64_t>& upload_bytes;           // Of the whole listener.
  std::function<void(HttpConnection&)> remove;  // Destroys one that has finished.
  std::array<char, kReadBytes> buffer{};        // For every read, so an idle connection holds none.
};

// One client, served a request at a time, on its loop's thread.
//
// Every event leads to Advance, which does whatever can be done without blocking. A response given
// inside Handler::Start therefore costs one read and one write. Nothing more is read until a
// response has been written, and no more is taken from a Handler until the last piece has been, so
// memory is bounded whichever side is slow.
class HttpConnection final : public EventLoop::Watcher,
                             public std::enable_shared_from_this<HttpConnection> {
 public:
  struct Admission {
    bool from_loopback = false;
    bool over_limit = false;  // It gets 429 and nothing else.
  };

  HttpConnection(ConnectionHome& home, ClientSocket socket, Admission admission);
  // Drops the Call, and resets the connection if a response is unfinished.
  ~HttpConnection() override;

  void Begin();
  // Closes as soon as no request is in progress.
  void Drain();
  bool over_limit() const { return admission_.over_limit; }

  void OnReady(int descriptor, uint32_t events) override;

 private:
  enum class Phase : uint8_t { kIdle, kReading, kResponding, kLingering, kFinished };

  // May destroy the connection.
  void Advance();
  // From any thread.
  void AdvanceLater();
  void OnTimeout();

  // Each of these returns false if it has to wait.
  bool Step();
  bool Read();
  bool Write();
  bool Respond();
  bool ProbeHangUp();
  bool Discard();

  void Parse(absl::string_view bytes);
  // False if the bodies now arriving are over their limit.
  bool ChargeUpload(size_t body_bytes);
  void BeginResponse(Framing framing);
  void Dispatch();
  void Refuse(const ApiError& error);
  void RefuseForLoad(const ApiError& error);
  void EndResponse();
  void Close(bool tidy);

  void Enter(Phase phase, absl::Duration timeout);
  void Send(std::string bytes);
  bool writing() const { return written_ < output_.size(); }

  ConnectionHome& home_;
  const Admission admission_;
  ClientSocket socket_;
  const std::unique_ptr<RequestReader> reader_;
  EventLoop::Timer timer_;

  Phase phase_ = Phase::kIdle;
  LoopTime phase_deadline_ = kNever;
  LoopTime write_deadline_ = kNever;
  bool served_ = false;
  bool draining_ = false;
  bool client_may_be_sending_ = false;
  bool probed_ = false;
  int64_t charged_bytes_ = 0;

  std::shared_ptr<ResponseWriter> writer_;
  std::unique_ptr<Call> call_;
  std::string output_;
  size_t written_ = 0;
  size_t written_early_ = 0;  // Of the response's head, by the probe.
  bool head_taken_ = false;
  ResponseWriter::Next next_ = ResponseWriter::Next::kMore;
};

}  // namespace reprise::server
