#pragma once

#include <optional>

#include "core/risk/judge/judge.h"
#include "core/types/types.h"

namespace reprise {

// A second opinion on a held answer that is too doubtful to serve outright. The engine decides when
// one is worth its cost, and the engine's caller, who can afford to wait, asks for it. Thread-safe.
class Checker {
 public:
  // One that errs half of the time says nothing.
  static constexpr double kMostError = 0.49;

  virtual ~Checker() = default;

  virtual JudgeError error() const = 0;

  // What Check would cost, in the unit of Answer::cost. Infinite if it cannot be done. Quick.
  virtual double Cost(const Query& query, const Entry& entry) const = 0;

  // Whether the entry answers the query, or nullopt if no verdict came. Blocks, within a deadline.
  virtual std::optional<bool> Check(const Query& query, const Entry& entry) = 0;
};

}  // namespace reprise
