#include <cstdio>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "cli/replay/comparison.h"
#include "cli/replay/report.h"
#include "cli/settings/command.h"
#include "cli/settings/values.h"
#include "core/base/status.h"
#include "core/io/private_file.h"
#include "server/app/engine_flags.h"
#include "server/embed/embedder_setup.h"

namespace reprise::cli {
namespace {

constexpr std::array kPlottedBudgets = {0.005, 0.01, 0.02, 0.05};

void DeclareShares(Flags& flags, absl::string_view name, std::vector<double>& target,
                   absl::string_view help) {
  const auto parse = [&target](absl::string_view list) -> absl::Status {
    target.clear();
    for (const absl::string_view item : absl::StrSplit(list, ',')) {
      REPRISE_ASSIGN_OR_RETURN(const double share, ParseNumber(item, 0, 1));
      target.push_back(share);
    }
    return absl::OkStatus();
  };
  flags.Custom(name, "X,Y,...", absl::StrJoin(target, ","), parse, help);
}

class ReplayCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Argument("FILE", first_path_, /*required=*/true,
                   "Prompts, or pairs of them, as JSON Lines or CSV");
    DeclareTraffic(flags);
    DeclareColumns(flags);
    DeclareReport(flags);
    server::Declare(flags, options_.replay.engine);
    server::DeclareServeRule(flags, options_.risk);
    server::Declare(flags, embedder_);
    DeclareCheck(flags);
  }

  absl::Status Run() override {
    std::vector<Dataset> parts;
    REPRISE_ASSIGN_OR_RETURN(parts.emplace_back(), ReadDataset(first_path_, columns_));
    for (const std::string& path : later_paths_) {
      REPRISE_ASSIGN_OR_RETURN(parts.emplace_back(), ReadDataset(path, columns_));
    }
    if (options_.replay.check.error && (!AllScored(parts) || options_.risk.distance)) {
      return absl::InvalidArgumentError(
          "--check-error needs a group column to simulate verdicts from, and the learned risk");
    }
    std::optional<PrivateFile> plot;
    if (!plot_path_.empty()) {
      if (!AllScored(parts)) {
        return absl::InvalidArgumentError("--plot shows wrong hits, which takes a group column");
      }
      REPRISE_ASSIGN_OR_RETURN(plot, PrivateFile::Open(plot_path_, PrivateFile::Mode::kReplace));
      if (options_.budgets.empty()) {
        options_.budgets.assign(kPlottedBudgets.begin(), kPlottedBudgets.end());
      }
    }
    REPRISE_ASSIGN_OR_RETURN(const auto models, RememberingModels::Open(embedder_));
    REPRISE_ASSIGN_OR_RETURN(const std::vector<Contender> contenders,
                             Compare(parts, options_, *models));
    absl::PrintF("%s", json_ ? ReportAsJson(parts, contenders) : ReportAsText(parts, contenders));
    if (!plot) return absl::OkStatus();
    REPRISE_RETURN_IF_ERROR(plot->Write(ReportAsSvg(parts, contenders)));
    return plot->Close();
  }

 private:
  void DeclareTraffic(Flags& flags) {
    constexpr int64_t kLargestSeed = int64_t{1} << 62;
    TrafficOptions& traffic = options_.traffic;
    flags.Section("Traffic");
    const auto add_path = [this](absl::string_view path) {
      later_paths_.emplace_back(path);
      return absl::OkStatus();
    };
    flags.Repeated("then", "FILE", add_path, "Another file to play afterwards, in the same scope");
    flags.Integer("seed", options_.seed, 0, kLargestSeed,
                  "Of the order, the repeats and the costs");
    flags.Integer("runs", options_.runs, 1, 1000, "Runs to add up, each with the next seed");
    flags.Switch("keep-order", traffic.keep_order, "Play the rows as they come, without shuffling");
    flags.Number("repeat", traffic.repeat, 0, 100, "Exact repeats to add, as a share of the rows");
    flags.Choice("answers", traffic.answers, kAnswerStyleNames, "How answers vary between calls");
    flags.Number("cost-spread", traffic.cost_spread, 0, 10,
                 "Multiplies each group's cost by a log-normal factor with this sigma");
    flags.Duration("interval", options_.replay.interval, "The pretended time between requests");
  }

  void DeclareColumns(Flags& flags) {
    flags.Section("Columns");
    flags.Text("prompt-column", "NAME", columns_.prompt, "The prompt");
    flags.Text("group-column", "NAME", columns_.group, "A label for prompts that ask the same");
    flags.Text("response-column", "NAME", columns_.response, "The upstream's answer");
    flags.Text("cost-column", "NAME", columns_.cost, "What that answer costs");
    flags.Text("first-column", "NAME", columns_.first, "In a file of pairs, one prompt");
    flags.Text("second-column", "NAME", columns_.second, "The other");
    flags.Text("same-column", "NAME", columns_.same, "Whether the two ask the same");
  }

  void DeclareReport(Flags& flags) {
    flags.Section("Report");
    flags.Switch("json", json_, "Print one JSON object");
    flags.Switch("baselines", options_.baselines,
                 "Also run LRU and LFU; --baselines=false skips them");
    DeclareShares(flags, "thresholds", options_.thresholds, "The baselines' least cosines");
    DeclareShares(flags, "budgets", options_.budgets, "Other values of --max-wrong to run");
    flags.Text("plot", "FILE", plot_path_, "Write an SVG of cost saved against wrong hits");
  }

  void DeclareCheck(Flags& flags) {
    SimulatedCheckOptions& check = options_.replay.check;
    flags.Section("A simulated check before serving");
    flags.CommandLineOnly();
    const auto set_error = [&check](absl::string_view text) -> absl::Status {
      REPRISE_ASSIGN_OR_RETURN(check.error, ParseNumber(text, 0, Checker::kMostError));
      return absl::OkStatus();
    };
    flags.Custom("check-error", "SHARE", "", set_error,
                 "Simulate --check-model from the labels, with this share of its verdicts wrong");
    flags.Number("check-cost", check.cost, 0, 1,
                 "What a check costs, as a share of the answer's cost");
  }

  std::string first_path_;
  std::vector<std::string> later_paths_;
  DatasetColumns columns_;
  ComparisonOptions options_;
  server::EmbedderOptions embedder_;
  bool json_ = false;
  std::string plot_path_;
};

const bool kRegistered = RegisterCommand<ReplayCommand>(
    "replay", "Play a file of prompts through the cache, and count hits, wrong hits and savings");

}  // namespace
}  // namespace reprise::cli
