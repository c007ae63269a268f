// `reprise serve`, which can also be filled with more prompts than there is time to send it.
#include <algorithm>
#include <iostream>
#include <string>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/strings/str_cat.h"
#include "bench/speed/probe/crowd.h"
#include "cli/settings/command.h"
#include "core/base/status.h"
#include "server/app/serve.h"

namespace reprise::bench {
namespace {

// In each scope, at least this many prompts lie around each real one.
constexpr int64_t kPromptsPerTopic = 25;

class CrowdedServeCommand final : public cli::Command {
 public:
  void Declare(cli::Flags& flags) override {
    server::Declare(flags, options_);
    constexpr int64_t kMost = 10'000'000;
    flags.Section("Crowd");
    flags.Integer("crowd-prompts", prompts_, 1, kMost, "How many prompts to add");
    flags.Integer("crowd-entries", entries_, 0, kMost, "How many of them, the first, have answers");
    flags.Integer("crowd-scopes", scopes_, 1, kMost, "How many scopes they are dealt among");
  }

  absl::Status Run() override {
    return server::Serve(options_, SystemClock(),
                         [this](const std::stop_token& /*stop*/, Engine& engine) {
                           TakeStep([&] { return ReadModels(engine); });
                           TakeStep([&] { return Fill(engine); });
                         });
  }

 private:
  // A line on standard input starts it, and a line on standard output reports its end.
  static void TakeStep(absl::FunctionRef<absl::Status()> step) {
    if (std::string line; std::getline(std::cin, line)) std::cout << step() << '\n' << std::flush;
  }

  // The real prompts that the driver has had answered.
  absl::Status ReadModels(Engine& engine) {
    engine.Drain();
    REPRISE_ASSIGN_OR_RETURN(Engine::Page page,
                             engine.List({}, /*entries_only=*/true, 0, kMostModels));
    models_ = std::move(page.records);
    std::erase_if(models_, [](const Record& record) { return !record.trace; });
    if (models_.empty()) return absl::FailedPreconditionError("ask some questions first");
    std::vector<std::string> texts;
    for (const Record& model : models_) texts.push_back(model.text);
    REPRISE_ASSIGN_OR_RETURN(crowd_, Crowd::Embed(texts));
    return absl::OkStatus();
  }

  // Each new record lies near a real one, and copies its text, answer and costs.
  absl::Status Fill(Engine& engine) {
    const KeyedHash hash("crowd");
    for (int64_t i = 0; i < prompts_; ++i) {
      const int64_t scope = i % scopes_;
      const int64_t place = i / scopes_;
      const int64_t topics =
          std::clamp<int64_t>(prompts_ / scopes_ / kPromptsPerTopic, 1, std::ssize(models_));
      const size_t topic = static_cast<size_t>(scope * topics + place % topics) % models_.size();
      Record record = models_[topic];
      if (scope > 0) record.address.scope = hash.Of({"scope", absl::StrCat(scope)});
      record.address.key = hash.Of({"key", absl::StrCat(i)});
      record.vector = crowd_.Near(topic);
      record.trace = std::make_shared<const AnswerTrace>(*record.trace);
      record.arrivals = static_cast<double>(1 + i % 7);
      if (i >= entries_) record.entry = nullptr;
      engine.Restore(std::move(record), Origin::kStore);
      if (i % kBatch == 0) engine.Drain();
    }
    engine.Drain();
    return absl::OkStatus();
  }

  static constexpr int64_t kBatch = 1000;  // Keeps the engine's queues short.
  static constexpr size_t kMostModels = 10'000;

  server::ServeOptions options_;
  std::vector<Record> models_;
  Crowd crowd_;
  int64_t prompts_ = 100'000;
  int64_t entries_ = 0;
  int64_t scopes_ = 1;
};

const bool kRegistered =
    cli::RegisterCommand<CrowdedServeCommand>("serve", "Serve a crowded cache");

}  // namespace
}  // namespace reprise::bench
