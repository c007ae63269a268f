#pragma once

#include <cstdint>
#include <optional>
#include <random>
#include <string>
#include <utility>

#include "core/engine/checker.h"

namespace reprise::cli {

struct SimulatedCheckOptions {
  std::optional<double> error;  // The share of verdicts that are wrong. Unset means no checks.
  double cost = 0.1;            // As a share of the cost of the answer that is checked.
};

// Stands in for --check-model. It reads the labels, and errs at random, so unlike a real model it
// is no more often wrong on hard pairs than on easy ones. For one thread only.
class SimulatedChecker final : public Checker {
 public:
  SimulatedChecker(const SimulatedCheckOptions& options, uint64_t seed)
      : error_(options.error.value_or(0)), cost_share_(options.cost), random_(seed) {}

  // Names the group of the request that comes next. An entry's group is its answer's body.
  void ExpectGroup(std::string group) { group_ = std::move(group); }

  JudgeError error() const override { return {.false_alarms = error_, .oversights = error_}; }

  double Cost(const Query& /*query*/, const Entry& entry) const override {
    return cost_share_ * entry.answer.cost;
  }

  std::optional<bool> Check(const Query& /*query*/, const Entry& entry) override {
    const bool errs = std::bernoulli_distribution(error_)(random_);
    return (entry.answer.body == group_) != errs;
  }

 private:
  const double error_;
  const double cost_share_;
  std::mt19937_64 random_;
  std::string group_;
};

}  // namespace reprise::cli
