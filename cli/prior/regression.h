#pragma once

#include <span>

#include "core/risk/features.h"

namespace reprise::cli {

struct LabelledCandidate {
  Features features{};
  bool wrong = false;
  double weight = 1;
};

// The logistic weights that make the labels likeliest, under a Gaussian belief about each weight
// that is centred on `centre` and has this precision.
Features FitLogistic(std::span<const LabelledCandidate> examples, const Features& centre,
                     double precision);

}  // namespace reprise::cli
