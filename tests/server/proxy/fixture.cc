#include "tests/server/proxy/fixture.h"

#include "tests/support/status_matchers.h"

namespace reprise::server {
namespace {

class SignallingCall final : public Call {
 public:
  explicit SignallingCall(std::shared_ptr<UpstreamCall::Signals> signals)
      : signals_(std::move(signals)) {}
  ~SignallingCall() override { signals_->cancelled = true; }
  void Resume() override { ++signals_->resumes; }

 private:
  const std::shared_ptr<UpstreamCall::Signals> signals_;
};

}  // namespace

std::unique_ptr<Call> HeldUpstream::Start(HttpRequest request, std::shared_ptr<ResponseSink> sink) {
  const auto signals = std::make_shared<UpstreamCall::Signals>();
  calls.Put({std::move(request), std::move(sink), signals});
  return std::make_unique<SignallingCall>(signals);
}

std::string Asker::Result() {
  const Reply reply = ended.Take();
  if (!reply.end.ok()) return absl::StatusCodeToString(reply.end.code());
  return absl::StrCat(Name(reply.report.outcome), " ", reply.body);
}

void Interruption::Arm(std::function<void()> task) {
  const MutexLock lock(mutex_);
  task_ = std::move(task);
}

void Interruption::Pass() {
  std::function<void()> task;
  {
    const MutexLock lock(mutex_);
    task.swap(task_);
  }
  if (task) task();
}

void ProxyTest::Start(const ProxyOptions& options, bool threaded) {
  const KeyedHash hash("test");
  proxy_ = nullptr;
  engine_ =
      Must(Engine::Create({.keep_stale = options.stale_if_error, .threaded = threaded, .seed = 1},
                          {embedder_, risk_, clock_, telemetry_}));
  mapper_ = Must(RequestMapper::Create(options.tenancy, hash));
  matcher_ = std::make_unique<Matcher>(options.matching, *mapper_, *engine_);
  proxy_ = Must(Proxy::Create(options, {.engine = *engine_,
                                        .mapper = *mapper_,
                                        .matcher = *matcher_,
                                        .upstream = upstream_,
                                        .hash = hash,
                                        .clock = clock_,
                                        .telemetry = telemetry_}));
}

Asked ProxyTest::Ask(const std::string& body, Controls controls, Headers headers) {
  return AskIn(format_, body, std::move(controls), std::move(headers));
}

Asked ProxyTest::AskIn(const WireFormat& format, const std::string& body, Controls controls,
                       Headers headers) {
  const auto asker = std::make_shared<Asker>();
  return {asker,
          proxy_->Start(format, {.target = "/lines", .headers = std::move(headers), .body = body},
                        std::move(controls), asker)};
}

void ProxyTest::Fill(const std::string& prompt, const std::string& text) {
  const Asked asked = Ask("plain " + prompt);
  upstream_.calls.Take().Answer(text);
  ASSERT_EQ(asked.Result(), "miss =" + text);
  engine_->Drain();
}

void ProxyTest::PurgeAll() { Must(engine_->Remove({.at = clock_.Now()})); }

}  // namespace reprise::server
