#include <algorithm>
#include <functional>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "bench/speed/probe/crowd.h"
#include "bench/speed/probe/series.h"
#include "cli/settings/command.h"
#include "core/base/clock.h"
#include "core/base/status.h"
#include "core/index/vector_index.h"
#include "core/io/text_file.h"

namespace reprise::bench {
namespace {

constexpr size_t kNeighbours = 24;  // As the risk model asks.
constexpr size_t kQueryEvery = 4;   // Such prompts are searched for, and have no vectors near them.

class RecallCommand final : public cli::Command {
 public:
  void Declare(cli::Flags& flags) override {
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
    std::vector<std::vector<VectorIndex::Match>> results;
    for (size_t prompt = 0; prompt < crowd_.size(); prompt += kQueryEvery) {
      const PackedVector query = crowd_.Vector(prompt);
      const Stopwatch stopwatch;
      results.push_back(index_.Search(query, kNeighbours));
      seconds.push_back(absl::ToDoubleSeconds(stopwatch.Elapsed()));
    }
    std::vector<double> nearest_found;
    std::vector<double> share_found;
    for (size_t i = 0; i < results.size(); ++i) {
      const std::vector<float> truth = NearestByScan(crowd_.Vector(i * kQueryEvery));
      nearest_found.push_back(results[i].front().similarity >= truth.front() ? 1 : 0);
      const auto found = std::ranges::count_if(
          results[i], [&](const auto& match) { return match.similarity >= truth.back(); });
      share_found.push_back(static_cast<double>(found) / static_cast<double>(truth.size()));
    }
    PrintSeries(absl::StrCat(round, "_seconds"), seconds);
    PrintSeries(absl::StrCat(round, "_nearest"), nearest_found);
    PrintSeries(absl::StrCat(round, "_neighbours"), share_found);
  }

  // Their cosines, the highest first.
  std::vector<float> NearestByScan(const PackedVector& query) const {
    std::vector<float> all;
    all.reserve(held_.size());
    for (const PackedVector& vector : held_) all.push_back(Cosine(query, vector));
    std::vector<float> nearest(std::min(kNeighbours, all.size()));
    std::ranges::partial_sort_copy(all, nearest, std::greater());
    return nearest;
  }

  std::string path_;
  int64_t size_ = 100'000;
  Crowd crowd_;
  std::mt19937 random_{1};
  VectorIndex index_;
  std::vector<PackedVector> held_;  // By id.
};

const bool kRegistered =
    cli::RegisterCommand<RecallCommand>("recall", "Compare the index with an exact scan");

}  // namespace
}  // namespace reprise::bench
