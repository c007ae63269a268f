// The request path between the listeners and the engine:
//
//   admit -> parse -> scope -> exact lookup -> join a call | semantic lookup -> upstream -> store
//
// Up to the exact lookup it runs on the caller's thread, so a repeat is answered before Start
// returns. The gRPC and HTTP fronts are adapters over this one object.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "absl/functional/any_invocable.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/base/clock.h"
#include "core/base/digest.h"
#include "core/base/telemetry.h"
#include "core/engine/engine.h"
#include "server/http/handler.h"
#include "server/proxy/chat_mapper.h"
#include "server/proxy/controls.h"
#include "server/proxy/observer.h"
#include "server/proxy/proxy_options.h"

namespace reprise {

// How a chat request is being answered.
struct ChatReport {
  Outcome outcome = Outcome::kMiss;
  // Of the answer served, or the one it gets if it is stored; 0 if it will not be.
  EntryId entry_id = 0;
  float similarity = 0;  // To the candidate, served or not; 0 if there was none.
  float risk = 0;
  absl::Duration age;        // Of an answer from the cache.
  absl::Duration time_left;  // Until that answer expires; negative once it has.
  bool stale = false;        // It stands in for a failed upstream. The outcome is kExact.
  bool refreshed = false;    // The caller's controls sent the request upstream.
  bool stored = false;       // A stream's report comes too early to say so.
};

// Takes a chat response in OpenAI's format: a completion, a stream of events if the request asked
// for one, or the upstream's own error with its status. The proxy's errors come as OnEnd:
//
//   InvalidArgument     a bad request; the message names the field
//   Unauthenticated     the operator's key is in use, and the caller is unknown
//   PermissionDenied    that key may not be spent by a web page, or on this path
//   NotFound            only_if_cached, and nothing is
//   ResourceExhausted   overload
//   DeadlineExceeded    the request's deadline passed, or the upstream timed out
//   Unavailable         the upstream failed, perhaps in the middle of a stream
class ChatSink : public ResponseSink {
 public:
  // Comes just before OnHead or OnWhole.
  virtual void OnReport(const ChatReport& report) = 0;
};

// Thread-safe. No method blocks. Stop the fronts before destroying it.
class ChatProxy {
 public:
  // All that these refer to must outlive the proxy.
  struct Parts {
    Engine& engine;
    const ChatMapper& mapper;
    Handler& upstream;  // Without the operator's key: the proxy adds it.
    KeyedHash hash;
    const Clock& clock = SystemClock();
    Telemetry& telemetry = NoTelemetry();
    std::vector<ProxyObserver*> observers;
    // If set, called after feedback and before it is confirmed, to make a purge durable. May block.
    std::function<absl::Status()> flush;
  };

  static absl::StatusOr<std::unique_ptr<ChatProxy>> Create(const ProxyOptions& options,
                                                           Parts parts);
  virtual ~ChatProxy() = default;

  // As Handler::Start. `request` has a chat target such as kChatPath, the caller's credential in
  // its headers, and an OpenAI JSON body. Controls in its headers are not read.
  [[nodiscard]] virtual std::unique_ptr<Call> Start(HttpRequest request, Controls controls,
                                                    std::shared_ptr<ChatSink> sink) = 0;

  // Sends any other request upstream untouched, as Outcome::kBypass.
  [[nodiscard]] virtual std::unique_ptr<Call> Forward(HttpRequest request,
                                                      std::shared_ptr<ChatSink> sink) = 0;

  // Takes a caller's word on an entry of its own tenant; any other is NotFound. `caller` needs no
  // body. `done` is called once, from any thread.
  virtual void Report(const HttpRequest& caller, Feedback feedback,
                      absl::AnyInvocable<void(absl::Status)> done) = 0;

  // Requests that wait for a lookup or the upstream.
  virtual int64_t pending() const = 0;
};

}  // namespace reprise
