#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace reprise {

// What the local judge notes of an answer, beside its vector.
struct Marks {
  enum class Polarity : uint8_t { kNone, kYes, kNo };

  // Nullopt if the bytes are damaged, or from a later release.
  static std::optional<Marks> FromBytes(absl::string_view bytes);
  std::string ToBytes() const;

  uint64_t fingerprint = 0;             // Of the whole answer, less any quotation of the prompt.
  Polarity polarity = Polarity::kNone;  // Whether it opens with "Yes" or "No".
};

Marks MarkAnswer(absl::string_view prompt, absl::string_view answer);

// The answer's own words. One that quotes its prompt would seem as alike as the prompts are.
std::string WithoutQuotedPrompt(absl::string_view prompt, absl::string_view answer);

}  // namespace reprise
