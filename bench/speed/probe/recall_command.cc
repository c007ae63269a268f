#include <algorithm>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "bench/speed/probe/crowd.h"
#include "bench/speed/probe/series.h"
#include "cli/command.h"
#include "core/base/clock.h"
#include "core/base/status.h"
#include "core/index/vector_index.h"
#include "core/io/text_file.h"

namespace reprise {
namespace {

constexpr size_t kNeighbours = 24;  // As the risk model asks.
constexpr size_t kQueryEvery = 4;   // Such prompts are searched for, and have no vectors near them.

class RecallCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Argument("PROMPTS", path_, /*required=*/true, "A file with a prompt on each line");
    flags.Integer("size", size_, 1, 10'000'000, "The vectors in the index");
  }

  absl::Status Run() override {
    REPRISE_ASSIGN_OR_RETURN(const std::string lines, ReadTextFile(path_));
    REPRISE_ASSIGN_OR_RETURN(crowd_, Crowd::Embed(absl::StrSplit(lines, '\n', absl::SkipEmpty())));
    if (crowd_.size() < kQueryEvery) return absl::InvalidArgumentError("too few prompts");
    held_.resize(size_);
    std::vector<size_t> ids(size_);
    std::iota(ids.begin(), ids.end(), 0);
    // The second round replaces every vector, in random order.
    for (const char* round : {"fresh", "churned"}) {
      std::ranges::shuffle(ids, random_);
      for (const size_t id : ids) REPRISE_RETURN_IF_ERROR(Replace(id));
      Measure(round);
    }
    return absl::OkStatus();
  }

 private:
  absl::Status Replace(size_t id) {
    size_t prompt = 0;
    while (prompt % kQueryEvery == 0) prompt = random_() % crowd_.size();
    index_.Remove(id);
    held_[id] = crowd_.Near(prompt);
    return index_.Add(id, held_[id]);
  }

  void Measure(absl::string_view round) const {
    std::vector<double> seconds;
    std::vector<float> best_found;
    for (size_t prompt = 0; prompt < crowd_.size(); prompt += kQueryEvery) {
      const PackedVector query = crowd_.Vector(prompt);
      const Stopwatch stopwatch;
      best_found.push_back(index_.Search(query, kNeighbours).front().similarity);
      seconds.push_back(absl::ToDoubleSeconds(stopwatch.Elapsed()));
    }
    std::vector<double> found;
    for (size_t i = 0; i < best_found.size(); ++i) {
      const PackedVector query = crowd_.Vector(i * kQueryEvery);
      const auto is_nearer = [&](const PackedVector& v) {
        return Cosine(query, v) > best_found[i];
      };
      found.push_back(std::ranges::any_of(held_, is_nearer) ? 0 : 1);
    }
    PrintSeries(absl::StrCat(round, "_seconds"), seconds);
    PrintSeries(absl::StrCat(round, "_found"), found);
  }

  std::string path_;
  int64_t size_ = 100'000;
  Crowd crowd_;
  std::mt19937 random_{1};
  VectorIndex index_;
  std::vector<PackedVector> held_;  // By id.
};

const bool kRegistered =
    RegisterCommand<RecallCommand>("recall", "Compare the index with an exact scan");

}  // namespace
}  // namespace reprise
