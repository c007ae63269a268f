// What the risk of a candidate is worked out from. Each feature varies by about 1.
#pragma once

#include <array>
#include <cstdint>

namespace reprise {

// Supporters are the neighbours whose answers agree with the candidate's, and dissenters the rest.
namespace feature {
enum : uint8_t {
  kConstant,
  kDoubt,          // The verifier's.
  kLoneDoubt,      // That again, less the words that supporters vouch for, and fading with their
                   // number.
  kLookalikes,     // How often close prompts differ in this traffic. It fades likewise.
  kDistance,       // To the nearest of the candidate and its supporters.
  kSupport,        // Their number, with the near ones counting most.
  kDissent,        // Likewise.
  kNearDissent,    // The odds against the candidate among the very nearest.
  kFittedSupport,  // The supporters' part in the blend of neighbours that best fits the prompt.
  kFittedDissent,  // Likewise.
  kMargin,         // How much farther off the nearest dissenter is.
  kCount,
};
inline constexpr std::array<const char*, kCount> kNames = {
    "constant", "doubt",        "lone doubt",     "lookalikes",     "distance", "support",
    "dissent",  "near dissent", "fitted support", "fitted dissent", "margin"};
}  // namespace feature

using Features = std::array<float, feature::kCount>;

// Votes mean less where answers are free text, so each kind of answer has its own weights.
enum class AnswerKind : uint8_t {
  kCanned,  // Rewordings get the very same answer.
  kFreeText,
};

// How a risk came about, so that what becomes of the candidate can teach the weights.
struct RiskBasis {
  Features features{};
  AnswerKind answers = AnswerKind::kFreeText;
  float doubt = 0;  // The verifier's log-odds that the two prompts need different answers.
  float risk = 1;
  bool checked = false;  // A model has read the answer. If it agreed, `risk` is what is left.
};

}  // namespace reprise
