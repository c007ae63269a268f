#include "core/risk/guards/wording.h"

#include <algorithm>

#include "core/risk/guards/roles.h"

namespace reprise {
namespace {

// Adds the distinct terms of `one` that `other` lacks, and counts those that it has.
size_t Subtract(const Wording& one, const Wording& other, std::vector<Term>& rest) {
  size_t shared = 0;
  const std::span<const Term> terms = one.terms();
  for (auto term = terms.begin(); term != terms.end(); ++term) {
    if (std::find(terms.begin(), term, *term) != term) continue;
    if (other.Has(*term)) {
      ++shared;
    } else {
      rest.push_back(*term);
    }
  }
  return shared;
}

}  // namespace

// FNV-1a, with a last round that spreads every bit.
uint64_t StableHash(absl::string_view text) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char byte : text) hash = (hash ^ static_cast<uint8_t>(byte)) * 0x100000001b3;
  hash = (hash ^ (hash >> 32)) * 0x9e3779b97f4a7c15;
  return hash ^ (hash >> 32);
}

WordId IdOf(absl::string_view stem) { return static_cast<WordId>(StableHash(stem)); }

Wording::Wording(absl::string_view prompt) : words_(ReadPrompt(prompt)) {
  Term next;
  for (const Lexeme& word : words_) {
    next.opens_clause |= word.opens_clause;
    if (word.kind == Lexeme::Kind::kRelation || word.kind == Lexeme::Kind::kJoiner) {
      next.link = word.stem;
    } else if (word.substantive()) {
      next.word = &word;
      next.id = IdOf(word.stem);
      terms_.push_back(next);
      next = {};
    }
  }
}

bool Wording::Has(const Term& term) const {
  return std::find(terms_.begin(), terms_.end(), term) != terms_.end();
}

Contrast::Contrast(const Wording& asked_wording, const Wording& held_wording)
    : asked(asked_wording), held(held_wording), shared(Subtract(asked, held, added)) {
  Subtract(held, asked, dropped);
  roles = CompareRoles(*this);
}

bool Contrast::close() const { return shared >= 2 * std::max(added.size(), dropped.size()); }

}  // namespace reprise
