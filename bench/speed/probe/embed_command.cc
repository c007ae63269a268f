#include <iostream>
#include <string>
#include <vector>

#include "bench/speed/probe/series.h"
#include "cli/settings/command.h"
#include "core/base/clock.h"
#include "core/base/status.h"
#include "core/embed/bert_embedder.h"

namespace reprise::bench {
namespace {

// Answers each line of standard input at once, so that the driver can give its peers turns between.
class EmbedCommand final : public cli::Command {
 public:
  void Declare(cli::Flags& flags) override {
    flags.Switch("vectors", vectors_, "Give each vector, and not the time that it took");
  }

  absl::Status Run() override {
    REPRISE_ASSIGN_OR_RETURN(const auto embedder, OpenBertEmbedder());
    for (std::string prompt; std::getline(std::cin, prompt);) {
      const Stopwatch stopwatch;
      REPRISE_ASSIGN_OR_RETURN(const auto vector, embedder->Embed(prompt, Urgency::kRequest));
      const double seconds = absl::ToDoubleSeconds(stopwatch.Elapsed());
      if (vectors_) {
        PrintSeries("vector", {vector.begin(), vector.end()});
      } else {
        PrintSeries("seconds", {seconds});
      }
      std::cout.flush();
    }
    return absl::OkStatus();
  }

 private:
  bool vectors_ = false;
};

const bool kRegistered = cli::RegisterCommand<EmbedCommand>("embed", "Time the default embedder");

}  // namespace
}  // namespace reprise::bench
