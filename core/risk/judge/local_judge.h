#pragma once

#include <optional>
#include <vector>

#include "core/index/packed_vector.h"
#include "core/risk/archive.h"
#include "core/risk/judge/calibration.h"
#include "core/risk/judge/judge.h"
#include "core/risk/judge/marks.h"
#include "core/risk/judge/vocabulary.h"

namespace reprise {

// The free judge. It compares traces by their vectors and by the words that carry a topic, and
// measures its own error on the traffic that it sees. Not thread-safe.
class LocalJudge final : public Judge {
 public:
  // A trace, made ready for many comparisons. It must not outlive the trace.
  struct Reading {
    const PackedVector* vector = nullptr;
    Marks marks;
    std::vector<float> weights;  // Of `marks.words`; empty where only identity counts.
  };

  // Nullopt if the trace is from a later release.
  std::optional<Reading> Read(const AnswerTrace& trace) const;
  // For an answer that has no trace yet. Nullopt unless only identity counts, which needs none. Of
  // the marks it has the fingerprint and the prompt's words.
  std::optional<Reading> Glance(absl::string_view prompt, absl::string_view answer) const;
  // From 0, if the two surely differ, to 1.
  float Agreement(const Reading& a, const Reading& b) const;

  std::optional<Opinion> Compare(const Hearing& hearing) override;

  // Takes in a fresh answer, and sets it beside an earlier one to an unrelated prompt.
  void StudyAnswer(const PackedVector& prompt, const AnswerTrace& trace);
  void StudyPair(Calibration::Pair pair, const AnswerTrace& fresh, const AnswerTrace& held);

  const Standard& standard() const { return calibration_.standard(); }
  std::optional<double> Appetite() const { return calibration_.Appetite(); }

  void Fields(Archive& archive) { archive(vocabulary_, calibration_); }

 private:
  struct Answered {
    PackedVector prompt;
    AnswerTrace trace;
  };

  std::optional<Likeness> Measure(const AnswerTrace& a, const AnswerTrace& b) const;

  AnswerVocabulary vocabulary_;
  Calibration calibration_;
  std::vector<Answered> latest_;
};

}  // namespace reprise
