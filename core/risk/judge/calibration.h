// How alike two answers must be to agree. Nothing about that can be fixed in advance: one upstream
// repeats itself to the letter, and another shares its boilerplate across all topics. So the bar is
// set from three samples: answers to the same prompt, to unrelated prompts, and to near prompts,
// which are a mixture of the other two kinds and are never taken as known to be right.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/risk/archive.h"

namespace reprise {

// How two answers compare.
struct Likeness {
  float score = 0;  // In [0, 1], by meaning and by words.
  bool identical = false;
  bool opposed = false;         // One says yes and the other no.
  bool details_differ = false;  // Each has a name or number that the other lacks.
};

struct Standard {
  enum class Kind : uint8_t {
    kUntried,    // Too few answers have been seen.
    kBlind,      // Even unrelated answers pass.
    kIdentical,  // The upstream gives rewordings the very same answer.
    kGap,        // Right and wrong answers score far apart, and the bar is between them.
    kOverlap,    // Their scores overlap, and the bar passes nearly all right ones.
  };

  bool sharp() const { return kind == Kind::kIdentical || kind == Kind::kGap; }
  bool usable() const { return sharp() || kind == Kind::kOverlap; }
  // The score, or 0 if something that counts rules agreement out.
  float Grade(const Likeness& likeness) const;

  Kind kind = Kind::kUntried;
  float bar = 1;
  float even_vote = 1;  // With kOverlap, the score at which a neighbour's vote is split evenly.
  bool details_count = true;
  double false_alarms = 0;
  double oversights = 0;
};

class Calibration {
 public:
  enum class Pair : uint8_t {
    kRepeat,  // Two answers to one prompt.
    kTwin,    // To prompts with the same terms in the same order.
    kNear,
    kUnrelated,
  };

  void Add(Pair pair, const Likeness& likeness);

  const Standard& standard() const { return standard_; }
  // The share of repeats and twins that are worth sending upstream for what they would add here.
  // Nullopt while too few near prompts have come for the judge to matter.
  std::optional<double> Appetite() const;

  void Fields(Archive& archive);

 private:
  static constexpr int kBins = 50;

  // The latest few dozen values.
  struct Sample {
    void Add(float value);
    float Quantile(double share) const;
    double ShareBelow(float bar) const;
    void Fields(Archive& archive) { archive(values); }

    std::vector<float> values;
  };

  // A share whose old trials fade.
  struct Share {
    void Add(bool counts);
    void Fields(Archive& archive) { archive(count, trials); }

    float count = 0;
    float trials = 0;
  };

  void AddSame(Pair pair, const Likeness& likeness);
  void AddNear(const Likeness& likeness);
  Standard Choose() const;
  bool GivesIdenticalAnswers() const;
  std::optional<Standard> FindGap(Standard standard) const;
  Standard AllowForOverlap(Standard standard) const;
  double NearCount(float from, float to) const;

  Sample same_;  // Scores of repeats and twins that were not identical.
  Sample unrelated_;
  std::array<float, kBins> near_{};  // A histogram of scores.
  Share varied_repeats_;
  Share varied_twins_;
  Share differing_details_;    // Among repeats and twins.
  Share identical_near_;       // Among near pairs that are at all alike.
  Share identical_unrelated_;  // Among unrelated pairs.
  Standard standard_;
};

}  // namespace reprise
