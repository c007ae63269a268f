#include "cli/plan/instance_file.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "cli/plan/number_tree.h"
#include "core/base/status.h"
#include "core/io/text_file.h"

namespace reprise::cli {
namespace {

using Kind = NumberTree::Kind;

constexpr std::array<absl::string_view, 5> kFields = {"p", "c", "d", "k", "gamma"};
// Keeps every product and sum of products finite.
constexpr double kMaxNumber = 1e100;
// Rounding leaves 1 - cosine this far on either side of 0, in single precision.
constexpr double kRoundingNoise = 1e-6;

class InstanceReader {
 public:
  InstanceReader(const NumberTree& root, absl::string_view name) : root_(root), name_(name) {}

  absl::StatusOr<PlanningProblem> Read() {
    REPRISE_RETURN_IF_ERROR(CheckFields());
    prompts_ = Find("p")->children.size();
    REPRISE_ASSIGN_OR_RETURN(const std::vector<double> weights, Numbers(*Find("p"), "p"));
    REPRISE_ASSIGN_OR_RETURN(const std::vector<double> costs, Numbers(*Find("c"), "c"));
    PlanningProblem problem;
    for (size_t i = 0; i < prompts_; ++i) {
      problem.instance.prompts.push_back({.weight = weights[i], .cost = costs[i]});
    }
    REPRISE_ASSIGN_OR_RETURN(problem.instance.edges, Edges(*Find("d")));
    REPRISE_ASSIGN_OR_RETURN(const double k, Number(*Find("k"), "k"));
    if (k != std::floor(k)) {
      return Error(*Find("k"), absl::StrCat("k is ", k, "; it must be a whole number"));
    }
    problem.capacity = static_cast<size_t>(std::min(k, static_cast<double>(prompts_)));
    return problem;
  }

 private:
  const NumberTree* Find(absl::string_view key) const {
    const auto found = std::ranges::find(root_.children, key, &NumberTree::key);
    return found == root_.children.end() ? nullptr : &*found;
  }

  absl::Status CheckFields() const {
    if (root_.kind != Kind::kObject) {
      return Error(root_, "expected a JSON object with the fields p, c, d and k");
    }
    for (const NumberTree& field : root_.children) {
      if (std::ranges::count(kFields, field.key) == 0) {
        return Error(field, absl::StrCat("unknown field \"", absl::CHexEscape(field.key),
                                         "\"; the fields are p, c, d, k and gamma"));
      }
      if (Find(field.key) != &field) return Error(field, field.key + " appears twice");
    }
    for (const absl::string_view key : kFields) {
      if (key != "gamma" && Find(key) == nullptr) {
        return Error(root_, absl::StrCat("the field ", key, " is missing"));
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<double> Number(const NumberTree& value, absl::string_view label) const {
    if (value.kind != Kind::kNumber) return Error(value, absl::StrCat(label, " is not a number"));
    if (value.number < -kRoundingNoise || value.number > kMaxNumber) {
      return Error(value, absl::StrCat(label, " is ", value.number, "; it must not be ",
                                       value.number < 0 ? "negative" : "above 1e100"));
    }
    return std::max(0.0, value.number);
  }

  absl::Status CheckOnePerPrompt(const NumberTree& list, absl::string_view label) const {
    if (list.kind != Kind::kList) return Error(list, absl::StrCat(label, " is not a list"));
    if (list.children.size() == prompts_) return absl::OkStatus();
    return Error(list, absl::StrCat(label, " has length ", list.children.size(),
                                    ", but p has length ", prompts_));
  }

  absl::StatusOr<std::vector<double>> Numbers(const NumberTree& list,
                                              absl::string_view label) const {
    REPRISE_RETURN_IF_ERROR(CheckOnePerPrompt(list, label));
    std::vector<double> numbers(prompts_);
    for (size_t i = 0; i < prompts_; ++i) {
      REPRISE_ASSIGN_OR_RETURN(numbers[i],
                               Number(list.children[i], absl::StrCat(label, "[", i, "]")));
    }
    return numbers;
  }

  absl::StatusOr<std::vector<Instance::Edge>> Edges(const NumberTree& matrix) const {
    double gamma = 1;
    if (const NumberTree* given = Find("gamma")) {
      REPRISE_ASSIGN_OR_RETURN(gamma, Number(*given, "gamma"));
    }
    REPRISE_RETURN_IF_ERROR(CheckOnePerPrompt(matrix, "d"));
    std::vector<Instance::Edge> edges;
    for (uint32_t prompt = 0; prompt < prompts_; ++prompt) {
      const NumberTree& row = matrix.children[prompt];
      const std::string label = absl::StrCat("d[", prompt, "]");
      REPRISE_ASSIGN_OR_RETURN(const std::vector<double> distances, Numbers(row, label));
      if (distances[prompt] > kRoundingNoise) {
        return Error(row.children[prompt],
                     absl::StrCat(label, "[", prompt, "] is ", distances[prompt],
                                  "; a prompt's distance to itself is 0"));
      }
      for (uint32_t member = 0; member < prompts_; ++member) {
        if (member != prompt) edges.push_back({prompt, member, gamma * distances[member]});
      }
    }
    return edges;
  }

  absl::Status Error(const NumberTree& at, absl::string_view cause) const {
    return ErrorAtLine(name_, at.line, cause);
  }

  const NumberTree& root_;
  absl::string_view name_;
  size_t prompts_ = 0;
};

}  // namespace

absl::StatusOr<PlanningProblem> ReadInstanceFile(const std::string& path) {
  REPRISE_ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  REPRISE_ASSIGN_OR_RETURN(const NumberTree root, ParseNumberTree(text, path));
  return InstanceReader(root, path).Read();
}

}  // namespace reprise::cli
