#include "core/risk/guards/guards.h"

#include <algorithm>
#include <ranges>

#include "core/risk/guards/lexicon.h"

namespace reprise {
namespace {

using Kind = Lexeme::Kind;
using Stems = std::vector<absl::string_view>;

// Prompts that share this many terms are a template, and what differs in them is the request.
constexpr size_t kTemplateTerms = 9;
// From this many on, a few more terms hardly move the embedding, so its word is not enough.
constexpr size_t kLongPromptTerms = 6;
// Small words decide between prompts that differ by no more terms than this.
constexpr size_t kSmallDifference = 1;
// An answer given to this many other wordings does not hang on the fine points of one.
constexpr size_t kAmpleWitnesses = 3;

template <typename Keep>
Stems StemsOf(const Wording& wording, Keep keep) {
  Stems stems;
  for (const Lexeme& word : wording.words()) {
    if (keep(word)) stems.emplace_back(word.stem);
  }
  return stems;
}

Stems StemsOfKind(const Wording& wording, Kind kind) {
  return StemsOf(wording, [kind](const Lexeme& word) { return word.kind == kind; });
}

bool Contains(const Stems& stems, absl::string_view stem) {
  return std::ranges::find(stems, stem) != stems.end();
}

bool HasAnyNotIn(const Stems& one, const Stems& other) {
  return std::ranges::any_of(one, [&](absl::string_view stem) { return !Contains(other, stem); });
}

std::optional<Guard> LiteralGuard(const Contrast& contrast) {
  constexpr std::array<std::pair<Kind, Guard>, 4> kLiterals = {{
      {Kind::kNumber, Guard::kNumber},
      {Kind::kSymbol, Guard::kSymbol},
      {Kind::kIdentifier, Guard::kIdentifier},
      {Kind::kQuoted, Guard::kQuoted},
  }};
  for (const auto& [kind, guard] : kLiterals) {
    if (StemsOfKind(contrast.asked, kind) != StemsOfKind(contrast.held, kind)) return guard;
  }
  return std::nullopt;
}

bool NegationDiffers(const Contrast& contrast) {
  const Stems asked = StemsOfKind(contrast.asked, Kind::kNegation);
  const Stems held = StemsOfKind(contrast.held, Kind::kNegation);
  return contrast.close() ? asked != held : asked.empty() != held.empty();
}

bool HasOpposites(const Contrast& contrast) {
  const auto all = [](const Lexeme& /*word*/) { return true; };
  const Stems asked = StemsOf(contrast.asked, all);
  const Stems held = StemsOf(contrast.held, all);
  const auto opposed = [](const Term& term, const Stems& others) {
    return std::ranges::any_of(OppositesOf(term.word->stem),
                               [&](const std::string& stem) { return Contains(others, stem); });
  };
  for (const Term& added : contrast.added) {
    if (opposed(added, held)) return true;
    for (const Term& dropped : contrast.dropped) {
      if (OpposedByPrefix(added.word->stem, dropped.word->stem)) return true;
    }
  }
  return std::ranges::any_of(contrast.dropped,
                             [&](const Term& dropped) { return opposed(dropped, asked); });
}

// Its question words. A question that opens with "is" or "can" asks whether.
Stems Questions(const Wording& wording) {
  Stems questions = StemsOfKind(wording, Kind::kQuestion);
  const auto asks_whether = [](const Lexeme& word) {
    return word.opens_clause && (word.kind == Kind::kTense || word.kind == Kind::kModal);
  };
  if (questions.empty() && std::ranges::any_of(wording.words(), asks_whether)) return {"whether"};
  return questions;
}

bool QuestionDiffers(const Contrast& contrast) {
  const Stems asked = Questions(contrast.asked);
  const Stems held = Questions(contrast.held);
  if (asked.empty() || held.empty()) {
    // A plain request can stand for what or how: "Tell me your opening hours".
    return HasAnyNotIn(asked.empty() ? held : asked, {"what", "how"});
  }
  return HasAnyNotIn(asked, held) || HasAnyNotIn(held, asked);
}

// Whether a term hangs on another word in each: books by Orwell, and books about Orwell.
bool LinkDiffers(const Contrast& contrast) {
  const auto plain = [](absl::string_view link) {
    return link == "on" || link == "at" ? "in" : link;
  };
  const auto turns_round = [](absl::string_view link) { return link == "by" || link == "from"; };
  const std::span<const Term> asked = contrast.asked.terms();
  const std::span<const Term> held = contrast.held.terms();
  for (size_t i = 0; i < asked.size(); ++i) {
    const auto other = i < held.size() && held[i] == asked[i]
                           ? held.begin() + static_cast<ptrdiff_t>(i)
                           : std::find(held.begin(), held.end(), asked[i]);
    if (other == held.end() || plain(asked[i].link) == plain(other->link)) continue;
    if (turns_round(asked[i].link) || turns_round(other->link)) return true;
    const bool stayed = other == held.begin() + static_cast<ptrdiff_t>(std::min(i, held.size()));
    if (stayed && !asked[i].link.empty() && !other->link.empty()) return true;
  }
  return false;
}

bool SmallWordDiffers(const Contrast& contrast) {
  for (const Kind kind : {Kind::kPerson, Kind::kTense, Kind::kModal}) {
    const Stems asked = StemsOfKind(contrast.asked, kind);
    const Stems held = StemsOfKind(contrast.held, kind);
    if (HasAnyNotIn(asked, held) && HasAnyNotIn(held, asked)) return true;
    // "Did he call her", "did she call him".
    if (kind == Kind::kPerson && asked != held && std::ranges::is_permutation(asked, held)) {
      return true;
    }
  }
  return LinkDiffers(contrast);
}

// Whether two names have one stem: Andrew and Andrews.
bool SpellingDiffers(const Contrast& contrast) {
  const auto spellings = [](const Wording& wording, const Lexeme& name) {
    Stems found;
    for (const Lexeme& word : wording.words()) {
      if (!word.spelling.empty() && word.stem == name.stem) found.emplace_back(word.spelling);
    }
    return found;
  };
  return std::ranges::any_of(contrast.asked.words(), [&](const Lexeme& word) {
    if (word.spelling.empty()) return false;
    const Stems held = spellings(contrast.held, word);
    return !held.empty() && !Contains(held, word.spelling);
  });
}

bool TemplateDiffers(const Contrast& contrast) {
  if (contrast.shared < kTemplateTerms) return false;
  const auto counts = [](const Lexeme& word) { return word.kind != Kind::kCourtesy; };
  return StemsOf(contrast.asked, counts) != StemsOf(contrast.held, counts);
}

}  // namespace

std::optional<Guard> FirmGuard(const Contrast& contrast) {
  if (const std::optional<Guard> guard = LiteralGuard(contrast)) return guard;
  if (NegationDiffers(contrast)) return Guard::kNegation;
  if (HasOpposites(contrast)) return Guard::kOpposite;
  if (contrast.roles == Roles::kSwapped) return Guard::kRoles;
  if (contrast.differences() <= kSmallDifference) {
    if (QuestionDiffers(contrast)) return Guard::kQuestion;
    if (SmallWordDiffers(contrast)) return Guard::kSmallWord;
  }
  if (SpellingDiffers(contrast)) return Guard::kName;
  if (TemplateDiffers(contrast)) return Guard::kTemplate;
  return std::nullopt;
}

std::optional<Guard> UnclearedGuard(const Contrast& contrast, std::span<const WordId> echoed,
                                    std::span<const Witness> witnesses) {
  const auto asked_with = [](const Witness& witness, const Term& term) {
    return std::ranges::binary_search(witness.prompt_words, term.id);
  };
  // A word does not matter if the same answer has been given both with it and without it.
  const auto cleared_added = [&](const Term& term) {
    return std::ranges::any_of(witnesses, [&](const Witness& w) { return asked_with(w, term); });
  };
  const auto cleared_dropped = [&](const Term& term) {
    return std::ranges::any_of(witnesses, [&](const Witness& w) { return !asked_with(w, term); });
  };
  // A name is nobody's own detail if an answer gave it without being told.
  const auto common_knowledge = [&](const Term& term) {
    return std::ranges::any_of(witnesses, [&](const Witness& w) {
      return !asked_with(w, term) && std::ranges::binary_search(w.answer_words, term.id);
    });
  };

  if (contrast.roles == Roles::kReordered && witnesses.size() < kAmpleWitnesses)
    return Guard::kRoles;
  for (const Term& term : contrast.dropped) {
    if (std::ranges::binary_search(echoed, term.id) && !common_knowledge(term)) {
      return Guard::kDetail;
    }
    if (term.word->name && !cleared_dropped(term)) return Guard::kName;
  }
  for (const Term& term : contrast.added) {
    if (term.word->name && !cleared_added(term)) return Guard::kName;
  }
  if (contrast.shared >= kLongPromptTerms && contrast.differences() > 0 &&
      witnesses.size() < kAmpleWitnesses) {
    return Guard::kTemplate;
  }
  if (contrast.added.empty() || contrast.dropped.empty()) return std::nullopt;
  const bool one_for_one = contrast.differences() == 2;
  if (one_for_one ? !cleared_added(contrast.added.front()) : witnesses.empty()) {
    return Guard::kSubstitution;
  }
  return std::nullopt;
}

}  // namespace reprise
