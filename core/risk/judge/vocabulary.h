#pragma once

#include <span>
#include <vector>

#include "core/risk/archive.h"
#include "core/risk/guards/wording.h"

namespace reprise {

// Learns which words of an answer carry its topic: those that the answers to near prompts share
// more often than any two answers do. Greetings, boilerplate and request ids end up weighing
// nothing. Bounded in size. All lists of words are sorted.
class AnswerVocabulary {
 public:
  void CountAnswer(std::span<const WordId> words);
  void CountNearPair(std::span<const WordId> a, std::span<const WordId> b);

  // Each in (0, 1].
  std::vector<float> Weights(std::span<const WordId> words) const;

  void Fields(Archive& archive);

 private:
  struct Count {
    WordId id = 0;
    float answers = 0;  // That had the word.
    float paired = 0;   // Of those, the ones that were set beside a near prompt's answer,
    float matched = 0;  // and of those, the ones where that had the word too.

    void Fields(Archive& archive) { archive(id, answers, paired, matched); }
  };

  Count& CountOf(WordId id);
  void ForgetRarest();

  float answers_ = 0;
  std::vector<Count> counts_;  // By id.
};

}  // namespace reprise
