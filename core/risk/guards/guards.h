// Embeddings are blind to small words: "Paris to Rome" is nearer to "Rome to Paris" than to any
// paraphrase. Guards are rules on the wording that refuse a held answer whatever its risk.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "core/risk/guards/wording.h"

namespace reprise {

enum class Guard : uint8_t {
  kNumber,
  kSymbol,
  kIdentifier,
  kQuoted,
  kNegation,
  kOpposite,
  kRoles,
  kQuestion,
  kSmallWord,
  kTemplate,
  kName,
  kSubstitution,
  kDetail,
  kUnproven,  // The terms differ, and there is no judge yet to show that it does not matter.
};
inline constexpr std::array kGuardNames = {
    "number",   "symbol",     "identifier", "quoted", "negation",     "opposite", "roles",
    "question", "small_word", "template",   "name",   "substitution", "detail",   "unproven"};

// The guards that no evidence can lift.
std::optional<Guard> FirmGuard(const Contrast& contrast);

// A remembered prompt whose answer agreed with the held one. Both lists are sorted.
struct Witness {
  std::span<const WordId> prompt_words;
  std::span<const WordId> answer_words;
};

// The guards on words that differ, which witnesses can show not to matter. `echoed` has the names
// that the held answer repeats from its own prompt.
std::optional<Guard> UnclearedGuard(const Contrast& contrast, std::span<const WordId> echoed,
                                    std::span<const Witness> witnesses);

}  // namespace reprise
