#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "cli/prior/fit.h"
#include "cli/replay/remembering_embedder.h"
#include "cli/settings/command.h"
#include "core/base/status.h"
#include "server/embed/embedder_setup.h"

namespace reprise::cli {
namespace {

class FitPriorCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    const auto add_path = [this](absl::string_view path) {
      paths_.emplace_back(path);
      return absl::OkStatus();
    };
    flags.Repeated("data", "FILE", add_path, "Labelled prompts or pairs, as `replay` reads them");
    flags.Integer("rounds", rounds_, 1, 100,
                  "How often to replay and fit, from the shipped prior on");
    server::Declare(flags, embedder_);
  }

  absl::Status Run() override {
    if (paths_.empty()) return absl::InvalidArgumentError("name at least one file with --data");
    std::vector<Dataset> datasets;
    for (const std::string& path : paths_) {
      REPRISE_ASSIGN_OR_RETURN(datasets.emplace_back(), ReadDataset(path));
    }
    REPRISE_ASSIGN_OR_RETURN(const auto models, RememberingModels::Open(embedder_));
    RiskPrior prior = ShippedPrior();
    for (int64_t round = 0; round < rounds_; ++round) {
      REPRISE_ASSIGN_OR_RETURN(prior, FitPrior(datasets, prior, *models));
    }
    absl::PrintF("%s", FormatPrior(prior));
    return absl::OkStatus();
  }

 private:
  std::vector<std::string> paths_;
  int64_t rounds_ = 1;
  server::EmbedderOptions embedder_;
};

const bool kRegistered = RegisterCommand<FitPriorCommand>(
    "fit-prior", "For developers: fit the weights that the learned risk starts from");

}  // namespace
}  // namespace reprise::cli
