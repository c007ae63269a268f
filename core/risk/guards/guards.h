// Guards refuse a held answer whatever its risk. The exact ones cover what a model cannot see.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/risk/guards/literals.h"
#include "core/verifier/words.h"

namespace reprise {

enum class Guard : uint8_t {
  kCode,
  kNumber,
  kSymbol,
  kIdentifier,
  kQuoted,
  kName,   // The same words, but for their case or accents.
  kRoles,  // Two words have traded places.
  kLanguage,
  kDetail,    // The held answer repeats something that only its own caller said.
  kVerifier,  // It doubts a word, and no neighbour has shown that the word does not matter.
};
inline constexpr std::array kGuardNames = {"code", "number", "symbol",   "identifier", "quoted",
                                           "name", "roles",  "language", "detail",     "verifier"};
// Statistics list these too, at zero, because released dashboards ask for them.
inline constexpr std::array kRetiredGuardNames = {
    "negation", "opposite", "question", "small_word", "template", "substitution", "unproven"};

inline absl::string_view Name(Guard guard) { return kGuardNames[static_cast<size_t>(guard)]; }

// Why the guard of this name refuses the closest answer, in a sentence for an operator.
absl::string_view RefusalBy(absl::string_view guard);

// A prompt, read once for all the exact guards. `prompt` must outlive it.
struct Wording {
  explicit Wording(absl::string_view prompt);

  absl::string_view text;
  std::vector<TextWord> words;
  Literals literals;
  std::vector<absl::string_view> code;
};

// The first guard, of those up to kLanguage, that tells the two prompts apart.
std::optional<Guard> ExactGuard(const Wording& a, const Wording& b);

}  // namespace reprise
