#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "cli/replay/dataset.h"

namespace reprise::cli {

// How the stand-in for the upstream words its answers.
enum class AnswerStyle : uint8_t {
  kFixed,      // The same every time, as at temperature 0.
  kResampled,  // A prompt asked again gets its closest paraphrase's response.
  kReworded,   // Worded anew on every call.
  kTailored,   // Made up around each prompt's own words, so that near prompts get near answers.
};
inline constexpr std::array kAnswerStyleNames = {"fixed", "resampled", "reworded", "tailored"};

struct TrafficOptions {
  bool keep_order = false;
  double repeat = 0;       // Exact repeats added, for each row.
  double cost_spread = 0;  // The deviation of the logarithm of a group's cost.
  AnswerStyle answers = AnswerStyle::kFixed;
};

// The requests of one run. It points into the datasets, which must outlive it.
struct Traffic {
  struct Request {
    size_t part = 0;  // An index into `parts`.
    const Dataset::Row* row = nullptr;
    double cost = 1;
    bool first_time = true;  // No earlier request has this prompt.
  };

  std::span<const Dataset> parts;
  AnswerStyle answers = AnswerStyle::kFixed;
  uint64_t seed = 0;
  std::vector<Request> requests;
};

// The parts follow each other, each shuffled by itself.
Traffic MakeTraffic(std::span<const Dataset> parts, const TrafficOptions& options, uint64_t seed);

}  // namespace reprise::cli
