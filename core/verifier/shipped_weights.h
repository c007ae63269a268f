#pragma once

#include "absl/strings/string_view.h"

namespace reprise {

// The verifier for all-MiniLM-L6-v2, as scripts/train-verifier wrote it.
absl::string_view EnglishVerifierWeights();
// And for paraphrase-multilingual-MiniLM-L12-v2.
absl::string_view MultilingualVerifierWeights();

}  // namespace reprise
