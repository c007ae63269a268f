// One streaming request and its response. The upstreams, the mock, the proxy and the admin API are
// all Handlers, and the listeners serve any Handler, so each can stand in front of any other.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace reprise::server {

// In order, with repeats, and without the hop-by-hop and framing headers, which belong to the
// transport: Connection, Content-Length, Transfer-Encoding, Expect and the like.
using Headers = std::vector<std::pair<std::string, std::string>>;

// The first value under `name`, in any case.
std::optional<absl::string_view> FindHeader(const Headers& headers, absl::string_view name);
// Removes every value under `name`, in any case.
void EraseHeader(Headers& headers, absl::string_view name);

struct HttpRequest {
  std::string method = "POST";
  std::string target;  // Path and query, as a client of the proxy would send them: "/v1/models".
  Headers headers;
  std::string body;
  absl::Time deadline = absl::InfiniteFuture();  // By the system clock.
  bool from_loopback = true;
  bool client_certified = false;  // The peer showed a certificate that the listener verified.
};

struct ResponseHead {
  int status = 200;
  Headers headers;
};

// Whether a response is a successful stream of events.
bool IsEventStream(const ResponseHead& head);

// Whether a consumer can take more at once.
enum class Flow : uint8_t { kContinue, kPause };

// Takes one response: either OnWhole, or OnHead, any number of OnData, and OnEnd. OnEnd may also
// come alone, with an error. Calls come one at a time, from any thread, perhaps before Start has
// returned. They must not block, and may drop or resume the Call.
class ResponseSink {
 public:
  virtual ~ResponseSink() = default;

  virtual void OnHead(ResponseHead head) = 0;
  // Always takes `bytes`. After kPause, the producer sends no more data until Call::Resume.
  virtual Flow OnData(absl::string_view bytes) = 0;
  // OK only if the response is whole, whatever its HTTP status.
  virtual void OnEnd(absl::Status status) = 0;

  // A complete response in one step, which lets a transport frame it and write it once.
  virtual void OnWhole(ResponseHead head, std::string body) {
    OnHead(std::move(head));
    OnData(body);
    OnEnd(absl::OkStatus());
  }
};

// A request in progress. Dropping it cancels the request without blocking. The sink may still get
// calls that were already on their way, which is why it is shared.
class Call {
 public:
  virtual ~Call() = default;
  // Thread-safe. One that comes while the pausing OnData is still returning is not lost, and a
  // needless one is harmless.
  virtual void Resume() = 0;
};

// Thread-safe. It must outlive its calls.
class Handler {
 public:
  virtual ~Handler() = default;
  // Never blocks. May return null if the response is already complete.
  [[nodiscard]] virtual std::unique_ptr<Call> Start(HttpRequest request,
                                                    std::shared_ptr<ResponseSink> sink) = 0;
};

}  // namespace reprise::server
