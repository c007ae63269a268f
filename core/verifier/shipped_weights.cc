#include "core/verifier/shipped_weights.h"

#include <cstddef>

namespace reprise {
namespace {

// The build writes each file of weights/ as a string literal.
constexpr char kEnglish[] =
#include "verifier_english.inc"
    ;
constexpr char kMultilingual[] =
#include "verifier_multilingual.inc"
    ;

}  // namespace

absl::string_view EnglishVerifierWeights() { return {kEnglish, sizeof(kEnglish) - 1}; }

absl::string_view MultilingualVerifierWeights() {
  return {kMultilingual, sizeof(kMultilingual) - 1};
}

}  // namespace reprise
