#include <numeric>
#include <string>
#include <vector>

#include "absl/time/clock.h"
#include "bench/speed/probe/prompts.h"
#include "bench/speed/probe/series.h"
#include "cli/command.h"
#include "core/base/clock.h"
#include "core/base/status.h"
#include "core/embed/bert_embedder.h"

namespace reprise {
namespace {

class EmbedCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Argument("PROMPTS", path_, /*required=*/true, "A file with a prompt on each line");
    flags.Duration("pause", pause_, "How long to be idle before each prompt");
    flags.Switch("compare", compare_, "Also give each vector's cosine to the one in fp32");
  }

  absl::Status Run() override {
    REPRISE_ASSIGN_OR_RETURN(const std::vector<std::string> prompts, ReadPrompts(path_));
    REPRISE_ASSIGN_OR_RETURN(const auto embedder, OpenBertEmbedder());
    std::vector<std::vector<float>> vectors(prompts.size());
    std::vector<double> seconds(prompts.size());
    for (int pass = 0; pass < 2; ++pass) {  // The first warms up.
      for (size_t i = 0; i < prompts.size(); ++i) {
        if (pass > 0) absl::SleepFor(pause_);
        const Stopwatch stopwatch;
        REPRISE_ASSIGN_OR_RETURN(vectors[i], embedder->Embed(prompts[i], Urgency::kRequest));
        seconds[i] = absl::ToDoubleSeconds(stopwatch.Elapsed());
      }
    }
    PrintSeries("seconds", seconds);
    if (!compare_) return absl::OkStatus();

    REPRISE_ASSIGN_OR_RETURN(const auto exact,
                             OpenBertEmbedder({.precision = Precision::kFloat32}));
    std::vector<double> cosines;
    for (size_t i = 0; i < prompts.size(); ++i) {
      REPRISE_ASSIGN_OR_RETURN(const auto vector, exact->Embed(prompts[i], Urgency::kRequest));
      cosines.push_back(std::inner_product(vector.begin(), vector.end(), vectors[i].begin(), 0.0));
    }
    PrintSeries("cosines", cosines);
    return absl::OkStatus();
  }

 private:
  std::string path_;
  absl::Duration pause_;
  bool compare_ = false;
};

const bool kRegistered = RegisterCommand<EmbedCommand>("embed", "Time the default embedder");

}  // namespace
}  // namespace reprise
