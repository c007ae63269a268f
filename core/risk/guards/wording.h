#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/risk/guards/words.h"

namespace reprise {

// A stem in 16 bits. These are stored, so the hash must never change.
using WordId = uint16_t;
WordId IdOf(absl::string_view stem);
uint64_t StableHash(absl::string_view text);

// A word that says what is asked, and how it hangs on the one before it.
struct Term {
  const Lexeme* word = nullptr;
  WordId id = 0;
  absl::string_view link;  // The relation or joiner between the two; empty if there is none.
  bool opens_clause = false;

  friend bool operator==(const Term& a, const Term& b) {
    return a.id == b.id && a.word->stem == b.word->stem;
  }
};

// A prompt, read once for all the comparisons made with it.
class Wording {
 public:
  explicit Wording(absl::string_view prompt);
  // Terms point at words, so it can be moved and not copied.
  Wording(Wording&&) = default;
  Wording& operator=(Wording&&) = default;

  std::span<const Lexeme> words() const { return words_; }
  std::span<const Term> terms() const { return terms_; }
  bool Has(const Term& term) const;

 private:
  std::vector<Lexeme> words_;
  std::vector<Term> terms_;
};

// Whether the terms that two prompts share play the same parts in them.
enum class Roles : uint8_t {
  kSame,
  kReordered,  // Perhaps not: milk chocolate, and chocolate milk.
  kSwapped,    // Paris to Rome, and Rome to Paris.
};

// How a prompt that is asked differs from one whose answer is held. Both must outlive it.
struct Contrast {
  Contrast(const Wording& asked_wording, const Wording& held_wording);

  size_t differences() const { return added.size() + dropped.size(); }
  // The two share much more than they differ by, so an embedding can hardly tell them apart.
  bool close() const;

  const Wording& asked;
  const Wording& held;
  std::vector<Term> added;    // Distinct terms that only the asked prompt has.
  std::vector<Term> dropped;  // And those that only the held one has.
  size_t shared = 0;
  Roles roles = Roles::kSame;
};

}  // namespace reprise
