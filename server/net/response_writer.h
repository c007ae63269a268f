#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "core/base/mutex.h"
#include "server/net/handler.h"
#include "server/net/request_reader.h"

namespace reprise::server {

// The sink of one HTTP response. It frames what a Handler gives it, on the Handler's thread, and
// holds the bytes until the connection takes them. Whatever the head holds, the result is one
// well-formed message: a header with a bad name is dropped, and control characters become spaces.
class ResponseWriter final : public ResponseSink {
 public:
  // What the connection does once it has written the bytes.
  enum class Next : uint8_t {
    kMore,       // Takes again.
    kKeepAlive,  // Reads another request.
    kClose,      // Closes tidily.
    kBreakOff,   // Closes without the last chunk, so the client knows that the response failed.
    kReset,      // Resets, because in HTTP/1.0 any close would pass for the end.
  };
  struct Output {
    std::string bytes;
    Next next = Next::kMore;
    bool resume = false;  // The producer was paused, and may go on.
  };

  // After a Take that finds nothing, `wake` is called once when there is something. So a response
  // given inside Handler::Start wakes nobody. It is called on any thread, with a lock held.
  ResponseWriter(Framing framing, std::function<void()> wake);

  void OnHead(ResponseHead head) override;
  Flow OnData(absl::string_view bytes) override;
  void OnEnd(absl::Status status) override;
  void OnWhole(ResponseHead head, std::string body) override;

  Output Take();
  // Makes this the connection's last response, and says so if the head is still to come.
  void CloseAfter();
  // No `wake` follows this, and the rest of the response is discarded.
  void Abandon();

 private:
  // A `length` of nullopt begins a stream.
  void AppendHead(const ResponseHead& head, std::optional<size_t> length)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void AppendWhole(const ResponseHead& head, absl::string_view body)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void End(Next next) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Wake() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  enum class Body : uint8_t { kNotBegun, kNone, kChunked, kPlain };

  const std::function<void()> wake_;
  Mutex mutex_;
  Framing framing_ ABSL_GUARDED_BY(mutex_);
  Body body_ ABSL_GUARDED_BY(mutex_) = Body::kNotBegun;
  Output output_ ABSL_GUARDED_BY(mutex_);
  bool ended_ ABSL_GUARDED_BY(mutex_) = false;
  bool awaited_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace reprise::server
