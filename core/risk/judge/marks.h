#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/risk/archive.h"
#include "core/risk/guards/wording.h"

namespace reprise {

// What the local judge notes of an answer and its prompt. Each list is sorted. One that would be
// too long keeps its lowest ids, which is a fair sample that two answers can be compared on.
struct Marks {
  enum class Polarity : uint8_t { kNone, kYes, kNo };
  static constexpr size_t kMostWords = 88;

  // Nullopt if the bytes are damaged, or from a later release.
  static std::optional<Marks> FromBytes(absl::string_view bytes);
  std::string ToBytes() const;
  void Fields(Archive& archive);

  uint64_t fingerprint = 0;  // Of the whole answer, less any quotation of the prompt.
  Polarity polarity = Polarity::kNone;
  std::vector<WordId> words;
  std::vector<WordId> details;  // Its names, numbers and identifiers.
  std::vector<WordId> echoed;   // Those of them that it took from its prompt.
  std::vector<WordId> prompt_words;
};

Marks MarkAnswer(absl::string_view prompt, absl::string_view answer);

// The answer's own words. One that quotes its prompt would seem as alike as the prompts are.
std::string WithoutQuotedPrompt(absl::string_view prompt, absl::string_view answer);

// The distinct terms of a prompt, as Marks::prompt_words has them.
std::vector<WordId> PromptWords(const Wording& wording);

}  // namespace reprise
