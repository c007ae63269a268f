// The texts that the mock and `replay` make up. Each is a pure function of its arguments, and the
// same on every platform.
#pragma once

#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"

namespace reprise::server {

// Sentences that stand for the answer on `topic`: a group's label, or a prompt that has
// no group. Two topics' answers share few words, and none repeats its topic, so that the likeness
// of two answers says nothing about the likeness of their labels.
std::string MakeUpAnswer(absl::string_view topic, int sentences = 3);

// `answer` as a model might put it on another try: with another opening and ending, synonyms and
// contractions, and sometimes its sentences in another order or one of them left out. What stays
// keeps its numbers, names and negations.
std::string Reword(absl::string_view answer, uint64_t seed);

}  // namespace reprise::server
