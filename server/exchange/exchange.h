#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "core/base/clock.h"
#include "core/base/mutex.h"
#include "server/exchange/admission.h"
#include "server/exchange/context.h"
#include "server/exchange/miss.h"
#include "server/exchange/proxy_sink.h"
#include "server/wire/wire_format.h"

namespace reprise::server {

// One caller's request and the response to it. One step of the request path owns it at a
// time; only Cancel and Resume come from elsewhere. Once the response has ended or been cancelled,
// whatever else is sent is dropped.
class Exchange {
 public:
  Exchange(ProxyContext& context, const WireFormat& format, HttpRequest request, Controls controls,
           std::shared_ptr<ProxySink> sink);
  ~Exchange();

  const HttpRequest& request() const { return request_; }
  const Controls& controls() const { return controls_; }
  const WireFormat& format() const { return format_; }
  const Identity& caller() const { return caller_; }

  // Before Parse: puts the expanded request in the place of the caller's. False as for Admit.
  bool Rewrite(ExpandedRequest expanded);

  // Reads the body, and finds the request's place in the cache.
  absl::Status Parse();
  // Call it once the request has proved no exact hit. It completes the query, in place, and drops
  // the parsed texts. The next two are fixed from then on.
  void Refine();
  const ParsedRequest& parsed() const { return parsed_; }
  const std::optional<Query>& query() const { return query_; }  // Nothing if it bypasses the cache.

  const std::optional<Matcher::Reading>& reading() const { return reading_; }  // Once refined.

  // Call it before the request waits for anything. False if it has been refused for overload.
  bool Admit();

  // --- From the caller, on any thread. Each then calls what WakeWith was last given.
  void Cancel();
  void Resume();
  void WakeWith(std::function<void()> wake);

  // Whether `entry` expires sooner than the caller's min-fresh allows.
  bool ExpiresTooSoon(const Entry& entry) const;

  // --- The response.

  // Whether the caller still waits for something. Ends the response if its deadline has passed.
  bool StillOpen();
  bool ready_for_data() const { return !paused_ || resumed_; }

  // Shows a waiting caller that the call lives, with bytes that mean nothing. The first sends the
  // head, so whatever answer follows goes under that status and those headers.
  void KeepAlive(const CacheReport& report, const ResponseHead& head);
  void Begin(const CacheReport& report, ResponseHead head);
  void Send(absl::string_view bytes);
  void End(absl::Status status);
  void SendWhole(const CacheReport& report, ResponseHead head, std::string body);

  // Sends `answer` as a new response, streamed if the caller asked so. False, with nothing sent,
  // if it cannot be read, or cannot take that form.
  bool Replay(const CacheReport& report, const Answer& answer);
  bool ReplayEntry(CacheReport report, const Entry& entry);
  // For a failed upstream: true if an expired answer may stand in, and has been sent.
  bool ReplayStale(const Miss& miss);

  // For reading another's live stream: the editor that fits it to this caller, if it needs one.
  std::unique_ptr<StreamEditor> BeginSharing(bool stream_has_usage);
  // Makes the ids that the editor gave out work. Call it before the caller can read the last event.
  void EndSharing(EntryId entry_id, const Answer& answer);

  // --- Observers hear of each request once: at Summarise, or else at the end with no usage.

  void ExpectOutcome(std::optional<Outcome> outcome) { expected_ = outcome; }
  // For the leader of an upstream call. `flaw` says why its answer cannot be kept, if so.
  void NoteMiss(const Miss& miss, std::string flaw);
  // `answer` is what was spent or saved. Unless it is `whole`, only its usage and money count.
  void Summarise(Outcome outcome, const Answer& answer, bool whole);

 private:
  void Wake();
  // Unavailable if it needs a receipt, and none can be kept.
  absl::StatusOr<std::string> ReplayedBody(const CacheReport& report, const Answer& answer);
  bool open() const { return sink_ != nullptr && !cancelled_; }

  ProxyContext& context_;
  const Stopwatch stopwatch_;
  const WireFormat& format_;
  HttpRequest request_;
  std::string parent_id_;     // As in ExpandedRequest.
  std::string shared_token_;  // Of the receipt that EndSharing must keep.
  const Controls controls_;
  const Identity caller_;
  ParsedRequest parsed_;
  std::optional<Query> query_;
  std::optional<Matcher::Reading> reading_;
  std::unique_ptr<Admission::Place> place_;
  std::shared_ptr<ProxySink> sink_;  // Null once the response has ended.
  std::optional<Outcome> expected_;
  std::optional<MissFacts> miss_facts_;
  std::optional<bool> begun_as_stream_;  // Set once the head has been sent.
  bool summarised_ = false;
  bool paused_ = false;
  std::atomic<bool> resumed_ = false;
  std::atomic<bool> cancelled_ = false;
  Mutex mutex_;
  std::function<void()> wake_ ABSL_GUARDED_BY(mutex_);
};

using ExchangePtr = std::shared_ptr<Exchange>;

// The head of a successful response that the proxy writes itself.
ResponseHead ReplayHead(bool stream);

}  // namespace reprise::server
