#include "cli/experiment/panels.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "cli/experiment/regret.h"
#include "cli/experiment/rivals.h"
#include "core/base/status.h"

namespace reprise::cli {
namespace {

// The paper's m, k and T.
constexpr size_t kPrompts = 20;
constexpr size_t kCapacity = 5;
constexpr size_t kRounds = 200;
constexpr size_t kMaxCapacity = 10;

// The narrow radius of the authors' simulation, and the radius as published.
constexpr std::array kScales = {0.05, 1.0};
constexpr std::array kOnlineRivals = {Rival::kClcbScLs, Rival::kClcbSc, Rival::kCucbSc,
                                      Rival::kEpsilonGreedy, Rival::kLfu};

constexpr Measure kLoss{"loss", "Loss"};
constexpr Measure kExcessLoss{"excess_loss", "Loss above brute force"};
constexpr Measure kGap{"gap", "Loss above the best cache"};
constexpr Measure kRegret{"regret", "Regret per round, fills free"};
constexpr Measure kRegretWithFills{"regret_with_fills", "Regret per round, fills charged", true};
constexpr Measure kChanges{"cache_changes", "Cache changes", true};
constexpr Measure kPlans{"plans", "Runs of the planner", true};
constexpr Measure kTime{"milliseconds", "Processor time (ms)", true};

// The worlds that follow one another in a run, and the requests that every rival gets.
struct Trial {
  Trial(std::vector<World> phases, size_t rounds, Random& random) : worlds(std::move(phases)) {
    for (const World& world : worlds) {
      const std::vector<Request> part = DrawRequests(world.truth, rounds / worlds.size(), random);
      requests.insert(requests.end(), part.begin(), part.end());
    }
  }

  Regret RegretOf(const Run& run) const { return {run, worlds, requests.size()}; }

  std::vector<World> worlds;
  std::vector<Request> requests;
};

// One algorithm at one radius scale, and where its results go.
struct Recorder {
  void Add(const Measure& measure, size_t x, double value) const {
    samples.Add({measure, scale, algorithm}, static_cast<double>(x), value);
  }
  void Add(size_t x, const Regret::Mean& regret) const {
    Add(kRegret, x, regret.without_fills);
    Add(kRegretWithFills, x, regret.with_fills);
  }
  void AddRegretSoFar(const Regret& regret) const {
    constexpr size_t kStep = 5;
    for (size_t round = kStep; round <= kRounds; round += kStep) {
      Add(round, regret.Between(0, round));
    }
  }

  Samples& samples;
  double scale;
  std::string algorithm;
};

void RaceRivals(const Trial& trial, uint64_t seed, Samples& samples,
                absl::FunctionRef<void(const Recorder&, const Run&)> record) {
  for (const double scale : kScales) {
    for (const Rival rival : kOnlineRivals) {
      Random random(~seed);  // Apart from the world's, and alike at both scales.
      record({samples, scale, Name(rival)},
             RunOnline(rival, RivalRules(trial.worlds.front(), scale), trial.requests, random));
    }
  }
}

absl::StatusOr<Trial> SteadyTrial(const PromptPool& pool, uint64_t seed, size_t prompts = kPrompts,
                                  size_t capacity = kCapacity, size_t rounds = kRounds) {
  Random random(seed);
  REPRISE_ASSIGN_OR_RETURN(World world, World::Solve(pool.Draw(prompts, random), capacity));
  return Trial({std::move(world)}, rounds, random);
}

void AddFinalRegrets(const Trial& trial, size_t x, uint64_t seed, Samples& samples) {
  RaceRivals(trial, seed, samples, [&](const Recorder& recorder, const Run& run) {
    recorder.Add(x, trial.RegretOf(run).Between(0, kRounds));
  });
}

absl::Status LossByCapacity(const PromptPool& pool, uint64_t seed, Samples& samples) {
  for (size_t k = 1; k <= kMaxCapacity; ++k) {
    REPRISE_ASSIGN_OR_RETURN(const Trial trial, SteadyTrial(pool, seed, kPrompts, k));
    const World& world = trial.worlds.front();
    const auto add = [&](const char* algorithm, double gap) {
      samples.Add({kLoss, {}, algorithm}, static_cast<double>(k), world.best_loss + gap);
      samples.Add({kExcessLoss, {}, algorithm}, static_cast<double>(k), gap);
    };
    Random random(~seed);
    const Run lfu = RunOnline(Rival::kLfu, RivalRules(world, 0), trial.requests, random);
    add("Reverse Greedy", world.Gap(ReverseGreedy(world.truth, k)));
    add("Brute force", 0);
    add(Name(Rival::kLfu), world.Gap(lfu.changes.front().cache));
  }
  return absl::OkStatus();
}

absl::Status GapByLogLength(const PromptPool& pool, uint64_t seed, Samples& samples) {
  Random random(seed);
  REPRISE_ASSIGN_OR_RETURN(const World world, World::Solve(pool.Draw(kPrompts, random), kCapacity));
  for (const size_t rows : {10, 30, 100, 300, 1'000, 3'000, 10'000, 30'000, 100'000}) {
    const std::vector<Observations> log = DrawLog(world.truth, rows, random);
    for (const double scale : kScales) {
      for (const Rival rival : std::span(kOnlineRivals).subspan(1)) {
        Random choices(~seed - rows);
        Recorder{samples, scale, Name(rival)}.Add(
            kGap, rows, world.Gap(ChooseOffline(rival, RivalRules(world, scale), log, choices)));
      }
    }
  }
  return absl::OkStatus();
}

absl::Status RegretByRound(const PromptPool& pool, uint64_t seed, Samples& samples) {
  REPRISE_ASSIGN_OR_RETURN(const Trial trial, SteadyTrial(pool, seed));
  RaceRivals(trial, seed, samples, [&](const Recorder& recorder, const Run& run) {
    recorder.AddRegretSoFar(trial.RegretOf(run));
  });
  return absl::OkStatus();
}

absl::Status RegretByCapacity(const PromptPool& pool, uint64_t seed, Samples& samples) {
  for (size_t k = 1; k <= kMaxCapacity; ++k) {
    REPRISE_ASSIGN_OR_RETURN(const Trial trial, SteadyTrial(pool, seed, kPrompts, k));
    AddFinalRegrets(trial, k, seed, samples);
  }
  return absl::OkStatus();
}

absl::Status RegretByPrompts(const PromptPool& pool, uint64_t seed, Samples& samples) {
  for (const size_t m : {10, 15, 20, 25, 30, 35}) {
    REPRISE_ASSIGN_OR_RETURN(const Trial trial, SteadyTrial(pool, seed, m));
    AddFinalRegrets(trial, m, seed, samples);
  }
  return absl::OkStatus();
}

absl::Status WorkByHorizon(const PromptPool& pool, uint64_t seed, Samples& samples) {
  for (const size_t rounds : {100, 200, 1'000, 3'000, 10'000}) {
    REPRISE_ASSIGN_OR_RETURN(const Trial trial,
                             SteadyTrial(pool, seed, kPrompts, kCapacity, rounds));
    RaceRivals(trial, seed, samples, [&](const Recorder& recorder, const Run& run) {
      recorder.Add(kChanges, rounds, static_cast<double>(run.changes.size()));
      recorder.Add(kPlans, rounds, static_cast<double>(run.plans));
      recorder.Add(kTime, rounds, absl::ToDoubleMilliseconds(run.elapsed));
      recorder.Add(rounds, trial.RegretOf(run).Between(0, rounds));
    });
  }
  return absl::OkStatus();
}

absl::Status WarmStart(const PromptPool& pool, uint64_t seed, Samples& samples) {
  REPRISE_ASSIGN_OR_RETURN(const Trial trial, SteadyTrial(pool, seed));
  const World& world = trial.worlds.front();
  Random random(~seed);
  for (const size_t rows : {0, 50, 200, 1'000}) {
    const std::vector<Observations> log = DrawLog(world.truth, rows, random);
    const std::string start = rows == 0 ? "Cold start" : absl::StrCat("Log of ", rows, " rows");
    for (const double scale : kScales) {
      Recorder{samples, scale, start}.AddRegretSoFar(
          trial.RegretOf(RunFromLog(RivalRules(world, scale), log, trial.requests)));
    }
  }
  return absl::OkStatus();
}

// Arrivals follow Zipf's law, and half way the ranking turns upside down.
absl::Status ChangingTraffic(const PromptPool& pool, uint64_t seed, Samples& samples) {
  constexpr size_t kLongRun = 2'000;
  constexpr size_t kWindow = 100;
  Random random(seed);
  Instance before = pool.Draw(kPrompts, random);
  Instance after = before;
  double total = 0;
  for (size_t rank = 1; rank <= kPrompts; ++rank) total += 1 / static_cast<double>(rank);
  for (size_t rank = 1; rank <= kPrompts; ++rank) {
    const double share = 1 / (static_cast<double>(rank) * total);
    before.prompts[rank - 1].weight = share;
    after.prompts[kPrompts - rank].weight = share;
  }
  REPRISE_ASSIGN_OR_RETURN(World first, World::Solve(std::move(before), kCapacity));
  REPRISE_ASSIGN_OR_RETURN(World second, World::Solve(std::move(after), kCapacity));
  const Trial trial({std::move(first), std::move(second)}, kLongRun, random);
  RaceRivals(trial, seed, samples, [&](const Recorder& recorder, const Run& run) {
    const Regret regret = trial.RegretOf(run);
    for (size_t round = kWindow; round <= kLongRun; round += kWindow) {
      recorder.Add(round, regret.Between(round - kWindow, round));
    }
  });
  return absl::OkStatus();
}

constexpr std::array<Panel, 8> kPanels = {{
    {"a-loss", "(a) Loss when arrivals and costs are known", "k", "Capacity k", false,
     LossByCapacity},
    {"b-offline", "(b) Learning from a log", "rows", "Rows in the log", true, GapByLogLength},
    {"c-regret", "(c) Learning while serving", "rounds", "Rounds so far", false, RegretByRound},
    {"d-capacity", "(d) Regret after 200 rounds, by capacity", "k", "Capacity k", false,
     RegretByCapacity},
    {"e-prompts", "(e) Regret after 200 rounds, by number of prompts", "m", "Prompts m", false,
     RegretByPrompts},
    {"f-switches", "(f) Switches, running time and regret, by horizon", "horizon", "Horizon T",
     true, WorkByHorizon},
    {"g-warm-start", "(g) CLCB-SC-LS from a log and from nothing", "rounds", "Rounds so far", false,
     WarmStart},
    {"h-change", "(h) The popular prompts change at round 1,000", "round",
     "Round (mean of the last 100)", false, ChangingTraffic},
}};

}  // namespace

std::span<const Panel> Panels() { return kPanels; }

}  // namespace reprise::cli
