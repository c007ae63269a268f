// `reprise serve`, which can also be filled with more prompts than there is time to send it.
#include <algorithm>
#include <iostream>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "bench/speed/probe/prompts.h"
#include "cli/command.h"
#include "core/base/status.h"
#include "server/app/serve.h"

namespace reprise {
namespace {

// In each scope, this many prompts lie around each real one.
constexpr int64_t kPromptsPerTopic = 25;

class CrowdedServeCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    reprise::Declare(flags, options_);
    constexpr int64_t kMost = 10'000'000;
    flags.Section("Crowd");
    flags.Text("crowd-file", "FILE", path_, "The real prompts, one on each line");
    flags.Integer("crowd-prompts", prompts_, 1, kMost, "How many prompts to add");
    flags.Integer("crowd-entries", entries_, 0, kMost, "How many of them, the first, have answers");
    flags.Integer("crowd-scopes", scopes_, 1, kMost, "How many scopes they are dealt among");
  }

  // A line on standard input starts the filling, and a line on standard output reports its end.
  absl::Status Run() override {
    return Serve(options_, SystemClock(), [this](const std::stop_token& /*stop*/, Engine& engine) {
      absl::StatusOr<Crowd> crowd = Crowd::Embed(path_);
      std::cout << crowd.status() << '\n' << std::flush;
      if (std::string line; !crowd.ok() || !std::getline(std::cin, line)) return;
      std::cout << Fill(engine, *crowd) << '\n' << std::flush;
      std::cin.ignore();  // Keeps the crowd in memory, so that the driver sees only the filling.
    });
  }

 private:
  // The new records copy the tenant, answer and costs of one that the driver asked for.
  absl::Status Fill(Engine& engine, Crowd& crowd) const {
    engine.Drain();
    REPRISE_ASSIGN_OR_RETURN(const Engine::Page page, engine.List({}, /*entries_only=*/true, 0, 1));
    if (page.records.empty() || !page.records.front().trace) {
      return absl::FailedPreconditionError("ask two questions first");
    }
    const Record& model = page.records.front();
    const KeyedHash hash("crowd");
    for (int64_t i = 0; i < prompts_; ++i) {
      const int64_t scope = i % scopes_;
      const int64_t place = i / scopes_;
      const int64_t topics = std::clamp<int64_t>(prompts_ / scopes_ / kPromptsPerTopic, 1,
                                                 static_cast<int64_t>(crowd.size()));
      const size_t topic = static_cast<size_t>(scope * topics + place % topics) % crowd.size();
      Record record = model;
      if (scope > 0) record.address.scope = hash.Of({"scope", absl::StrCat(scope)});
      record.address.key = hash.Of({"key", absl::StrCat(i)});
      record.text = crowd.text(topic);
      record.vector = place < topics ? crowd.Vector(topic) : crowd.Near(topic);
      record.trace = std::make_shared<const AnswerTrace>(*model.trace);
      record.arrivals = static_cast<double>(1 + i % 7);
      if (i >= entries_) record.entry = nullptr;
      engine.Restore(std::move(record), Origin::kStore);
      if (i % kBatch == 0) engine.Drain();
    }
    engine.Drain();
    return absl::OkStatus();
  }

  static constexpr int64_t kBatch = 1000;  // Keeps the engine's queues short.

  ServeOptions options_;
  std::string path_;
  int64_t prompts_ = 100'000;
  int64_t entries_ = 0;
  int64_t scopes_ = 1;
};

const bool kRegistered = RegisterCommand<CrowdedServeCommand>("serve", "Serve a crowded cache");

}  // namespace
}  // namespace reprise
