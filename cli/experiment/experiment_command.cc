#include <filesystem>
#include <fstream>
#include <iostream>
#include <memory>
#include <string>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "cli/experiment/panels.h"
#include "cli/experiment/rivals.h"
#include "cli/settings/command.h"
#include "core/base/status.h"
#include "core/embed/bert_embedder.h"

namespace reprise::cli {
namespace {

constexpr int64_t kMaxSeeds = 1000;

absl::Status WriteFile(const std::string& path, const std::string& content) {
  std::ofstream file(path);
  file << content;
  file.close();
  if (!file) return absl::ErrnoToStatus(errno, absl::StrCat("cannot write ", path));
  std::cout << path << '\n' << std::flush;
  return absl::OkStatus();
}

class ExperimentCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Text("out", "DIR", folder_, "The folder that gets a CSV and an SVG file for each panel");
    flags.Integer("seeds", seeds_, 1, kMaxSeeds, "Runs to average over");
  }

  absl::Status Run() override {
    if (folder_.empty()) return absl::InvalidArgumentError("--out DIR is required");
    if (std::error_code error; !std::filesystem::create_directories(folder_, error) && error) {
      return absl::InvalidArgumentError(
          absl::StrCat("cannot create ", folder_, ": ", error.message()));
    }
    // Quantised arithmetic varies with the processor, and the figures should not.
    REPRISE_ASSIGN_OR_RETURN(const std::unique_ptr<Embedder> embedder,
                             OpenBertEmbedder({.precision = Precision::kFloat32}));
    REPRISE_ASSIGN_OR_RETURN(const PromptPool pool, PromptPool::Create(*embedder));
    for (const Panel& panel : Panels()) REPRISE_RETURN_IF_ERROR(RunPanel(panel, pool));
    return absl::OkStatus();
  }

 private:
  absl::Status RunPanel(const Panel& panel, const PromptPool& pool) const {
    Samples samples;
    for (int64_t seed = 0; seed < seeds_; ++seed) {
      REPRISE_RETURN_IF_ERROR(panel.run(pool, static_cast<uint64_t>(seed), samples));
    }
    const Figure figure{.title = panel.title,
                        .plots = samples.ToPlots({.x_label = panel.x_label, .log_x = panel.log_x}),
                        .usual_names = {kRivalNames.begin(), kRivalNames.end()}};
    const std::string stem = std::filesystem::path(folder_) / panel.name;
    REPRISE_RETURN_IF_ERROR(WriteFile(stem + ".csv", samples.ToCsv(panel.x_name)));
    return WriteFile(stem + ".svg", RenderSvg(figure));
  }

  std::string folder_;
  int64_t seeds_ = 10;
};

const bool kRegistered = RegisterCommand<ExperimentCommand>(
    "experiment", "Reproduce the published experiments as tables and plots");

}  // namespace
}  // namespace reprise::cli
