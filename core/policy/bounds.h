// What is known of a prompt's cost, and the rule that weighs it against a mismatch.
#pragma once

namespace reprise {

// Upstream calls and their total cost. Counts are fractional because they fade and are pooled.
struct CostTally {
  double calls = 0;
  double total = 0;

  double mean() const { return calls > 0 ? total / calls : 0; }
};

// What the width of a confidence interval depends on.
struct Confidence {
  double prompts;  // m
  double horizon;  // T, or the rows n of a log.
  double scale = 0.05;
  double delta = 0.05;  // Used by the offline bound alone.
};

// CLCB-SC-LS's optimistic cost: the mean less its radius, within [0, 1], and 0 before any call.
// Costs must already be scaled to about (0, 1].
double LowerCostBound(const CostTally& tally, const Confidence& confidence);

// CUCB-SC's pessimistic cost: the mean plus its radius, within [0, 1], and 1 before any call.
double UpperCostBound(const CostTally& tally, const Confidence& confidence);

// The serve rule: a held answer is used unless asking the model is surely cheaper.
inline bool WorthServing(double mismatch, double cost_bound) { return mismatch <= cost_bound; }

}  // namespace reprise
