// The real proxy and engine, between callers and an upstream that the test plays.
#pragma once

#include <gtest/gtest.h>

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "core/base/mutex.h"
#include "server/proxy/proxy.h"
#include "tests/core/engine/fixture.h"
#include "tests/server/proxy/line_format.h"
#include "tests/support/hashing_embedder.h"
#include "tests/support/mailbox.h"

namespace reprise::server {

// One call that the upstream has been asked to make.
struct UpstreamCall {
  struct Signals {
    std::atomic<bool> cancelled = false;
    std::atomic<int> resumes = 0;
  };

  void Answer(const std::string& text) const { sink->OnWhole({}, "=" + text); }
  void Refuse(int status) const { sink->OnWhole({.status = status}, "refused"); }
  void BeginStream() const { sink->OnHead({.headers = {{"Content-Type", "text/event-stream"}}}); }
  Flow Send(const std::string& text) const { return sink->OnData(Event("part", text)); }
  void EndStream() const {
    sink->OnData(Event("end"));
    sink->OnEnd(absl::OkStatus());
  }

  HttpRequest request;
  std::shared_ptr<ResponseSink> sink;
  std::shared_ptr<Signals> signals;
};

class HeldUpstream final : public Handler {
 public:
  std::unique_ptr<Call> Start(HttpRequest request, std::shared_ptr<ResponseSink> sink) override;

  Mailbox<UpstreamCall> calls;
};

// One request's sink, and its handle on the call.
class Asker final : public ProxySink {
 public:
  struct Reply {
    CacheReport report;
    int status = 0;
    std::string body;
    absl::Status end;
  };

  void OnReport(const CacheReport& report) override { reply_.report = report; }
  void OnHead(ResponseHead head) override { reply_.status = head.status; }
  Flow OnData(absl::string_view bytes) override {
    absl::StrAppend(&reply_.body, bytes);
    return slow ? Flow::kPause : Flow::kContinue;
  }
  void OnEnd(absl::Status status) override {
    reply_.end = std::move(status);
    ended.Put(reply_);
  }

  // Waits for the end, and gives "OUTCOME BODY", or the error's code.
  std::string Result();

  std::atomic<bool> slow = false;
  Mailbox<Reply> ended;

 private:
  Reply reply_;
};

struct Asked {
  std::string Result() const { return asker->Result(); }

  std::shared_ptr<Asker> asker;
  std::unique_ptr<Call> call;
};

// Runs a task once, at the next time that the code under test passes a given point. That puts the
// task at a chosen place in a race.
class Interruption {
 public:
  void Arm(std::function<void()> task);
  void Pass();

 private:
  Mutex mutex_;
  std::function<void()> task_ ABSL_GUARDED_BY(mutex_);
};

class InterruptedEmbedder final : public Embedder {
 public:
  explicit InterruptedEmbedder(Interruption& interruption) : interruption_(interruption) {}

  absl::string_view model_id() const override { return words_.model_id(); }
  bool CanRepresent(absl::string_view text) const override {
    interruption_.Pass();
    return words_.CanRepresent(text);
  }
  absl::StatusOr<std::vector<float>> Embed(absl::string_view text, Urgency urgency) const override {
    return words_.Embed(text, urgency);
  }

 private:
  Interruption& interruption_;
  HashingEmbedder words_;
};

class InterruptedTelemetry final : public Telemetry {
 public:
  InterruptedTelemetry(Interruption& interruption, Telemetry& counts)
      : interruption_(interruption), counts_(counts) {}

  void Count(Fallback fallback, absl::string_view cause) override {
    counts_.Count(fallback, cause);
  }
  void Time(Step step, absl::Duration /*elapsed*/) override {
    if (step == Step::kUpstream) interruption_.Pass();
  }

 private:
  Interruption& interruption_;
  Telemetry& counts_;
};

class ProxyTest : public testing::Test {
 protected:
  ProxyTest() { Start({}); }

  // Replaces the proxy and its cache.
  void Start(const ProxyOptions& options, bool threaded = false);

  Asked Ask(const std::string& body, Controls controls = {}, Headers headers = {});
  Asked AskIn(const WireFormat& format, const std::string& body, Controls controls = {},
              Headers headers = {});
  // Has `prompt` miss, and be stored with the answer `text`.
  void Fill(const std::string& prompt, const std::string& text);
  void PurgeAll();

  // Between a lookup's finding no exact match and its ending as a miss.
  Interruption after_exact_lookup_;
  // Between a call's having its whole answer and its storing that.
  Interruption before_storing_;

  const LineFormat format_{"lines"};
  ManualClock clock_;
  SteeredRisk risk_;
  FallbackCounts fallbacks_;
  InterruptedEmbedder embedder_{after_exact_lookup_};
  InterruptedTelemetry telemetry_{before_storing_, fallbacks_};
  std::unique_ptr<Engine> engine_;
  std::unique_ptr<RequestMapper> mapper_;
  std::unique_ptr<Matcher> matcher_;
  HeldUpstream upstream_;
  std::unique_ptr<Proxy> proxy_;
};

}  // namespace reprise::server
