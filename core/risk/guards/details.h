// Finding what a caller said of themselves, and whether an answer repeats it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/verifier/words.h"

namespace reprise {

// A name has a capital in mid-sentence.
enum class Mention : uint8_t { kNone, kAsWord, kAsName };

// In any inflection. The word must not be empty.
Mention MentionIn(absl::string_view answer, absl::string_view word);

// For each word, whether it is a telling word of an aside: one clause of several, such as "I'm
// retired", of whose telling words the other prompt has none. Short words tell nothing.
std::vector<bool> WordsOfAsides(std::span<const TextWord> words, const StemSet& other);

}  // namespace reprise
