#include "server/upstream/mock/mock.h"

#include <array>
#include <atomic>
#include <random>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "cli/settings/flags.h"
#include "core/base/status.h"
#include "server/net/event_loop.h"
#include "server/net/loop_call.h"
#include "server/net/send_error.h"
#include "server/upstream/mock/mock_model.h"
#include "server/wire/errors.h"
#include "server/wire/formats.h"
#include "server/wire/json.h"
#include "server/wire/sse.h"
#include "server/wire/target.h"

namespace reprise::server {
namespace {

constexpr std::array kFailureNames = {"status", "cut", "hang"};
constexpr int64_t kMostTokens = 100'000;
constexpr absl::string_view kJsonType = "application/json";
constexpr absl::string_view kModels =
    R"({"object":"list","data":[{"id":"mock","object":"model","created":0,"owned_by":"reprise"}]})";

ResponseHead HeadOf(absl::string_view content_type, int status = 200) {
  return {.status = status, .headers = {{"Content-Type", std::string(content_type)}}};
}

// The mock stands in for any base URL, so only the end of a path counts.
const WireFormat* FormatEnding(absl::string_view path) {
  for (const WireFormat* format : AllFormats()) {
    const absl::string_view end = absl::StripPrefix(format->traits().path, "/v1");
    if (format->mock() != nullptr && absl::EndsWith(path, end)) return format;
  }
  return nullptr;
}

std::string WhatIsServed() {
  std::string text = "The mock serves ";
  for (const WireFormat* format : AllFormats()) {
    if (format->mock() != nullptr) absl::StrAppend(&text, "POST ", format->traits().path, ", ");
  }
  return text + "and GET /v1/models.";
}

// A response, and when each piece of it is due.
struct Script {
  ResponseHead head;
  std::vector<std::string> pieces;
  absl::Duration before_first;
  absl::Duration between;
  absl::Status ending;

  bool is_whole() const { return pieces.size() == 1 && ending.ok(); }
};

class Playback final : public LoopCall {
 public:
  Playback(EventLoop& loop, Script script, std::shared_ptr<ResponseSink> sink)
      : loop_(loop),
        script_(std::move(script)),
        sink_(std::move(sink)),
        timer_(loop, [this] { Play(); }) {}

  void Begin() override {
    due_ = loop_.now() + script_.before_first;
    timer_.Set(due_);
  }

  void Resume() override {
    if (std::exchange(paused_, false)) Play();
  }

 private:
  void Play() {
    if (script_.is_whole()) {
      std::exchange(sink_, nullptr)->OnWhole(std::move(script_.head), std::move(script_.pieces[0]));
      return;
    }
    if (played_ == 0) sink_->OnHead(std::move(script_.head));
    while (played_ < script_.pieces.size()) {
      if (paused_) return;
      if (due_ > loop_.now()) {
        timer_.Set(due_);
        return;
      }
      paused_ = sink_->OnData(script_.pieces[played_++]) == Flow::kPause;
      due_ += script_.between;
    }
    paused_ = false;
    std::exchange(sink_, nullptr)->OnEnd(script_.ending);
  }

  EventLoop& loop_;
  Script script_;
  std::shared_ptr<ResponseSink> sink_;
  EventLoop::Timer timer_;
  LoopTime due_;
  size_t played_ = 0;
  bool paused_ = false;
};

class Mock final : public Handler {
 public:
  Mock(MockOptions options, MockModel model, std::unique_ptr<EventLoop> loop)
      : options_(std::move(options)), model_(std::move(model)), loop_(std::move(loop)) {}

  std::unique_ptr<Call> Start(HttpRequest request, std::shared_ptr<ResponseSink> sink) override {
    const absl::string_view path = PathOf(request.target);
    if (path == "/v1/models" && (request.method == "GET" || request.method == "HEAD")) {
      sink->OnWhole(HeadOf(kJsonType), std::string(kModels));
      return nullptr;
    }
    const WireFormat* format = request.method == "POST" ? FormatEnding(path) : nullptr;
    if (format == nullptr) {
      SendError(*sink, {.status = 404, .message = WhatIsServed(), .code = "unknown_url"});
      return nullptr;
    }
    absl::StatusOr<Script> script = Answer(*format, request.body);
    if (!script.ok()) {
      SendError(*sink, *format,
                {.message = std::string(script.status().message()),
                 .param = FieldAtFault(script.status())});
      return nullptr;
    }
    if (script->is_whole() && script->before_first == absl::ZeroDuration()) {
      sink->OnWhole(std::move(script->head), std::move(script->pieces[0]));
      return nullptr;
    }
    return StartOn(*loop_, std::make_unique<Playback>(*loop_, *std::move(script), std::move(sink)));
  }

 private:
  absl::StatusOr<Script> Answer(const WireFormat& format, absl::string_view body) {
    const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(body);
    if (!document.ok()) {
      return absl::InvalidArgumentError(absl::StrCat("The body ", document.status().message()));
    }
    const uint64_t serial = ++calls_;
    REPRISE_ASSIGN_OR_RETURN(const MockQuestion question, format.mock()->Read(document->root()));
    const MockAnswer answer = model_.Answer(question, serial);

    Script script{.head = HeadOf(question.stream ? kEventStreamType : kJsonType),
                  .pieces = format.mock()->Write(question, answer),
                  .before_first = options_.latency,
                  .between = options_.token_latency};
    if (const int64_t tokens = std::ssize(answer.choices.front().tokens);
        !question.stream && tokens > 1) {
      script.before_first += script.between * (tokens - 1);
    }
    if (IsDueToFail(serial)) Spoil(format, script);
    return script;
  }

  bool IsDueToFail(uint64_t serial) const {
    if (options_.fail_rate == 0) return false;
    std::seed_seq seeds{static_cast<uint64_t>(options_.seed), serial};
    std::array<uint32_t, 1> draw{};
    seeds.generate(draw.begin(), draw.end());
    return draw[0] * 0x1p-32 < options_.fail_rate;
  }

  void Spoil(const WireFormat& format, Script& script) const {
    switch (options_.failure) {
      case MockFailure::kStatus: {
        const ApiError error{.status = static_cast<int>(options_.fail_status),
                             .message = "The mock failed this request, as it was set to.",
                             .code = "mock_failure"};
        script = {.head = HeadOf(kJsonType, error.status),
                  .pieces = {format.WordError(error)},
                  .before_first = options_.latency};
        if (error.status == 429 || error.status == 503) {
          script.head.headers.emplace_back("Retry-After", "1");
        }
        break;
      }
      case MockFailure::kCut:
        if (script.pieces.size() == 1) {
          script.pieces[0].resize(script.pieces[0].size() / 2);
        } else {
          script.pieces.resize(script.pieces.size() / 2);
        }
        script.ending = absl::UnavailableError("the mock broke off its response, as it was set to");
        break;
      case MockFailure::kHang:
        script.before_first = absl::InfiniteDuration();
        break;
    }
  }

  const MockOptions options_;
  const MockModel model_;
  std::atomic<uint64_t> calls_ = 0;
  const std::unique_ptr<EventLoop> loop_;
};

}  // namespace

void Declare(cli::Flags& flags, MockOptions& options, absl::string_view prefix) {
  const auto name = [prefix](absl::string_view setting) { return absl::StrCat(prefix, setting); };
  flags.Duration(name("latency"), options.latency, "The mock's wait before its first token");
  flags.Duration(name("token-latency"), options.token_latency, "The mock's wait between tokens");
  flags.Integer(name("prompt-tokens"), options.prompt_tokens, 0, INT32_MAX,
                "The input tokens that the mock reports; 0 counts the request's words");
  flags.Integer(name("completion-tokens"), options.completion_tokens, 0, kMostTokens,
                "The output tokens that the mock makes up and reports; 0 for a short answer");
  flags.Text(name("answers"), "FILE", options.data_file,
             "The mock's answers: JSON Lines or CSV with prompt, and response or group");
  flags.Switch(name("reword"), options.reword, "Word the mock's answer differently on each call");
  flags.Number(name("fail-rate"), options.fail_rate, 0, 1,
               "The share of chat requests that the mock fails");
  flags.Choice(name("failure"), options.failure, kFailureNames,
               "How the mock fails: an error status, a response cut short, or no response");
  flags.Integer(name("fail-status"), options.fail_status, 400, 599, "The mock's error status");
  flags.Integer(name("seed"), options.seed, 0, UINT32_MAX, "Of the mock's failures and wording");
}

absl::StatusOr<std::unique_ptr<Handler>> OpenMock(const MockOptions& options) {
  REPRISE_ASSIGN_OR_RETURN(MockModel model, MockModel::Create(options));
  REPRISE_ASSIGN_OR_RETURN(std::unique_ptr<EventLoop> loop, EventLoop::Create("mock"));
  return std::make_unique<Mock>(options, std::move(model), std::move(loop));
}

}  // namespace reprise::server
