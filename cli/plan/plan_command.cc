#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/plan/instance_file.h"
#include "cli/settings/command.h"
#include "core/base/status.h"
#include "core/policy/optimality.h"

namespace reprise::cli {
namespace {

// Enough digits to compare losses by, and too few to show rounding errors.
std::string JsonNumber(std::optional<double> value) {
  return value ? absl::StrFormat("%.14g", *value) : "null";
}

std::string CacheFields(const Instance& instance, const std::vector<uint32_t>& cache) {
  return absl::StrCat("\"cache\":[", absl::StrJoin(cache, ","),
                      "],\"loss\":", JsonNumber(Loss(instance, cache)));
}

class PlanCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Argument("FILE", path_, /*required=*/true,
                   "JSON with arrival shares p, costs c, a distance matrix d and a capacity k; "
                   "- for standard input");
    flags.Switch("brute-force", brute_force_, "Also try every cache, and print the best");
  }

  absl::Status Run() override {
    REPRISE_ASSIGN_OR_RETURN(const PlanningProblem problem, ReadInstanceFile(path_));
    const Instance& instance = problem.instance;
    const double curvature = Curvature(instance);
    std::string fields =
        absl::StrCat(CacheFields(instance, ReverseGreedy(instance, problem.capacity)),
                     ",\"curvature\":", JsonNumber(curvature),
                     ",\"guarantee\":", JsonNumber(Guarantee(curvature)));
    if (brute_force_) {
      REPRISE_ASSIGN_OR_RETURN(const std::vector<uint32_t> best,
                               BruteForce(instance, problem.capacity));
      absl::StrAppend(&fields, ",\"brute_force\":{", CacheFields(instance, best), "}");
    }
    std::cout << "{" << fields << "}\n";
    return absl::OkStatus();
  }

 private:
  std::string path_;
  bool brute_force_ = false;
};

const bool kRegistered =
    RegisterCommand<PlanCommand>("plan", "Choose a cache for known arrivals, costs and distances");

}  // namespace
}  // namespace reprise::cli
