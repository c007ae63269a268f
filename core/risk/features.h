// What the risk of a candidate is worked out from. Each feature varies by about 1.
#pragma once

#include <array>
#include <cstdint>

namespace reprise {

// Supporters are the neighbours whose answers agree with the candidate's, and dissenters the rest.
namespace feature {
enum : uint8_t {
  kConstant,
  kOpenDoubt,      // The verifier's, less the words that supporters vouch for.
  kDistance,       // To the nearest of the candidate and its supporters.
  kCrowd,          // How many other prompts are about as near as the candidate.
  kFittedSupport,  // The supporters' part in the blend of neighbours that best fits the prompt.
  kMargin,         // How much farther off the nearest dissenter is.

  // These fade as a candidate gains supporters.
  kAlone,
  kDoubt,       // The verifier's.
  kIdleDoubt,   // How far that doubt has proved too high in this traffic.
  kLookalikes,  // How often the verifier finds that close prompts differ in this traffic.
  kMisfit,      // How much worse the held answer fits this prompt than its own.
  kLength,

  // And these take their place.
  kNearDissent,    // The odds against the candidate among the very nearest.
  kFittedDissent,  // The dissenters' part in the blend.
  kCount,
};
inline constexpr std::array<const char*, kCount> kNames = {
    "constant", "open doubt", "distance",     "crowd",         "fitted support",
    "margin",   "alone",      "doubt",        "idle doubt",    "lookalikes",
    "misfit",   "length",     "near dissent", "fitted dissent"};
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
