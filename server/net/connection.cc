#include "server/net/connection.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/net/send_error.h"
#include "server/wire/errors.h"
#include "server/wire/formats.h"

namespace reprise::server {
namespace {

using Next = ResponseWriter::Next;
using Progress = RequestReader::Progress;

// After so many, a busy connection lets the others on its thread have a turn.
constexpr int kStepsPerTurn = 32;
// A body this small is not charged as an upload, so large ones cannot crowd it out.
constexpr size_t kSmallBodyBytes = 64 << 10;
// For the first request of a connection that is over the limit, or that a shutdown overtook.
constexpr absl::Duration kLastChance = absl::Seconds(2);
constexpr absl::Duration kLinger = absl::Seconds(10);
constexpr absl::string_view kStartOfEveryResponse = "HTTP/1.1 ";

}  // namespace

HttpConnection::HttpConnection(ConnectionHome& home, ClientSocket socket, Admission admission)
    : home_(home),
      admission_(admission),
      socket_(std::move(socket)),
      reader_(RequestReader::Create(home.limits)),
      timer_(home.loop, [this] { OnTimeout(); }) {}

HttpConnection::~HttpConnection() {
  if (writer_ != nullptr) {
    writer_->Abandon();
    socket_.ResetOnClose();
  }
  ChargeUpload(0);
  home_.loop.Unwatch(socket_.descriptor());
}

void HttpConnection::Begin() {
  Enter(Phase::kIdle, admission_.over_limit ? kLastChance : home_.limits.idle_timeout);
  if (!home_.loop.Watch(socket_.descriptor(), EPOLLIN | EPOLLOUT | EPOLLRDHUP | EPOLLET, *this)) {
    phase_ = Phase::kFinished;
  }
  Advance();
}

void HttpConnection::Drain() {
  draining_ = true;
  if (writer_ != nullptr) writer_->CloseAfter();
  if (phase_ == Phase::kIdle) {
    phase_deadline_ = home_.loop.now() + (served_ ? absl::ZeroDuration() : kLastChance);
  }
  AdvanceLater();
}

void HttpConnection::OnReady(int /*descriptor*/, uint32_t events) {
  socket_.OnReady(events);
  Advance();
}

void HttpConnection::Advance() {
  int steps = 0;
  while (steps < kStepsPerTurn && Step()) ++steps;
  if (phase_ == Phase::kFinished) {
    home_.remove(*this);
    return;
  }
  if (steps == kStepsPerTurn) AdvanceLater();
  timer_.Set(writing() ? write_deadline_ : phase_deadline_);
}

void HttpConnection::AdvanceLater() {
  home_.loop.Post([weak = weak_from_this()] {
    if (const auto self = weak.lock()) self->Advance();
  });
}

void HttpConnection::OnTimeout() {
  if (writing() || phase_ == Phase::kLingering) {
    phase_ = Phase::kFinished;
  } else if (phase_ == Phase::kReading) {
    Refuse({.status = 408,
            .message = absl::StrCat("The request did not arrive within the limit of ",
                                    absl::FormatDuration(home_.limits.read_timeout), "."),
            .code = "request_timeout"});
  } else {
    Close(/*tidy=*/true);
  }
  Advance();
}

bool HttpConnection::Step() {
  if (phase_ == Phase::kFinished) return false;
  if (writing()) return Write();
  if (phase_ == Phase::kResponding) return Respond();
  return phase_ == Phase::kLingering ? Discard() : Read();
}

bool HttpConnection::Read() {
  if (phase_ == Phase::kIdle && reader_->has_unread()) {  // A pipelined request.
    Parse({});
    return true;
  }
  const auto [state, bytes] = socket_.Read(home_.buffer);
  switch (state) {
    case ClientSocket::State::kOpen:
      if (bytes == 0) return false;
      Parse({home_.buffer.data(), bytes});
      break;
    case ClientSocket::State::kEnded:
      phase_ = Phase::kFinished;
      break;
    case ClientSocket::State::kTlsFailed:
      client_may_be_sending_ = true;
      Close(/*tidy=*/false);
      break;
    case ClientSocket::State::kPlainHttp:
      Refuse({.message = "This port speaks TLS: use https://.", .code = "tls_required"});
      break;
  }
  return true;
}

bool HttpConnection::Write() {
  const auto [state, bytes] = socket_.Write(absl::string_view(output_).substr(written_));
  if (state != ClientSocket::State::kOpen) phase_ = Phase::kFinished;
  if (bytes == 0) return false;
  written_ += bytes;
  write_deadline_ = home_.loop.After(home_.limits.write_timeout);
  if (!writing()) Send({});
  return true;
}

bool HttpConnection::Respond() {
  if (next_ != Next::kMore) {
    EndResponse();
    return true;
  }
  ResponseWriter::Output output = writer_->Take();
  next_ = output.next;
  if (output.bytes.empty() && next_ == Next::kMore) return socket_.hung_up() && ProbeHangUp();
  Send(std::move(output.bytes));
  written_ = std::exchange(written_early_, 0);
  head_taken_ = true;
  if (output.resume && call_ != nullptr) call_->Resume();
  return true;
}

// A client that has left looks just like one that closed only its output after its request, and
// still listens. Sending the first bytes of the response tells them apart: the first one resets.
bool HttpConnection::ProbeHangUp() {
  if (socket_.gone() || (head_taken_ && !probed_)) {
    phase_ = Phase::kFinished;
    return false;
  }
  if (std::exchange(probed_, true)) return false;
  Send(std::string(kStartOfEveryResponse));
  written_early_ = kStartOfEveryResponse.size();
  return true;
}

bool HttpConnection::Discard() {
  const auto [state, bytes] = socket_.Read(home_.buffer);
  client_may_be_sending_ = client_may_be_sending_ || bytes > 0;
  if (state != ClientSocket::State::kOpen || !client_may_be_sending_) phase_ = Phase::kFinished;
  return bytes > 0;
}

void HttpConnection::Parse(absl::string_view bytes) {
  const Progress progress = reader_->Read(bytes);
  if (progress == Progress::kNothing) return;
  if (admission_.over_limit) {
    RefuseForLoad({.status = 429,
                   .message = absl::StrCat("The server is at its limit of ",
                                           home_.limits.max_connections, " connections."),
                   .code = "too_many_connections"});
  } else if (progress == Progress::kWhole) {
    Dispatch();
  } else if (progress == Progress::kRefused) {
    Refuse(reader_->error());
  } else if (!ChargeUpload(reader_->body_bytes())) {
    RefuseForLoad({.status = 503,
                   .message = "The server is overloaded: too many large requests arriving at once.",
                   .code = "overloaded"});
  } else {
    if (phase_ == Phase::kIdle) Enter(Phase::kReading, home_.limits.read_timeout);
    if (progress == Progress::kContinue) Send("HTTP/1.1 100 Continue\r\n\r\n");
  }
}

bool HttpConnection::ChargeUpload(size_t body_bytes) {
  const int64_t charge = body_bytes > kSmallBodyBytes ? static_cast<int64_t>(body_bytes) : 0;
  const int64_t change = charge - std::exchange(charged_bytes_, charge);
  const int64_t limit = std::max(home_.limits.max_upload_bytes, home_.limits.max_body_bytes);
  return change == 0 || (home_.upload_bytes += change) <= limit;
}

void HttpConnection::BeginResponse(Framing framing) {
  ChargeUpload(0);
  phase_ = Phase::kResponding;
  phase_deadline_ = kNever;  // How long an answer may take is the Handler's business.
  next_ = Next::kMore;
  head_taken_ = false;
  writer_ = std::make_shared<ResponseWriter>(framing, [this] { AdvanceLater(); });
  if (draining_) writer_->CloseAfter();
}

void HttpConnection::Dispatch() {
  BeginResponse(reader_->framing());
  HttpRequest request = reader_->Take();
  request.from_loopback = admission_.from_loopback;
  request.client_certified = socket_.client_certified();
  call_ = home_.handler.Start(std::move(request), writer_);
}

void HttpConnection::Refuse(const ApiError& error) {
  BeginResponse(reader_->framing());
  const WireFormat& format = FormatAround(reader_->Take().target);
  client_may_be_sending_ = true;
  writer_->CloseAfter();
  const bool passing = error.status == 429 || error.status == 503;
  SendError(*writer_, format, error, passing ? Headers{{"Retry-After", "1"}} : Headers());
}

void HttpConnection::RefuseForLoad(const ApiError& error) {
  home_.telemetry.Count(Fallback::kRequestRefused, error.message);
  Refuse(error);
}

void HttpConnection::EndResponse() {
  if (next_ == Next::kReset) {
    phase_ = Phase::kFinished;
    return;
  }
  writer_.reset();
  call_.reset();
  served_ = true;
  if (next_ == Next::kKeepAlive && !draining_) {
    Enter(Phase::kIdle, home_.limits.idle_timeout);
  } else {
    Close(/*tidy=*/next_ != Next::kBreakOff);
  }
}

// Closing a socket with input unread resets it, and the client could lose the response. So one that
// may still be sending is heard out first.
void HttpConnection::Close(bool tidy) {
  client_may_be_sending_ = client_may_be_sending_ || reader_->has_unread();
  socket_.EndOutput(tidy);
  Enter(Phase::kLingering, kLinger);
}

void HttpConnection::Enter(Phase phase, absl::Duration timeout) {
  phase_ = phase;
  phase_deadline_ = home_.loop.After(timeout);
}

void HttpConnection::Send(std::string bytes) {
  output_.swap(bytes);  // Unlike assignment, this never keeps the old buffer.
  written_ = 0;
  write_deadline_ = home_.loop.After(home_.limits.write_timeout);
}

}  // namespace reprise::server
