#include "core/risk/guards/roles.h"

#include <algorithm>
#include <initializer_list>

namespace reprise {
namespace {

// In a longer prompt, a phrase that moves too often lands on something else.
constexpr size_t kMostTermsForAMove = 6;

bool OneOf(absl::string_view link, std::initializer_list<absl::string_view> links) {
  return std::ranges::find(links, link) != links.end();
}

bool IsDirected(absl::string_view link) { return OneOf(link, {"to", "from", "than", "by"}); }

std::vector<Term> SharedTerms(const Wording& one, const Wording& other) {
  std::vector<Term> shared;
  for (const Term& term : one.terms()) {
    if (other.Has(term)) shared.push_back(term);
  }
  return shared;
}

using Terms = std::span<const Term>;

// Two phrases that come as X Y in one prompt, and as Y X in the other.
struct Move {
  Terms x_first;
  Terms y_second;
  Terms y_first;
  Terms x_second;
  const Term* before = nullptr;  // Null at the start of the prompt.
  bool to_the_end = false;
};

bool IsHarmless(const Move& move) {
  const Term& x_first = move.x_first.front();
  const Term& y_second = move.y_second.front();
  const Term& y_first = move.y_first.front();
  const Term& x_second = move.x_second.front();
  // "Why doesn't it work", "why does it not work".
  const auto opening_negation = [](const Term& term) {
    return term.word->kind == Lexeme::Kind::kNegation && term.opens_clause;
  };
  if (opening_negation(x_first) || opening_negation(y_first)) return true;
  // "Between TCP and UDP", "between UDP and TCP".
  if (y_second.link == "and" && x_second.link == "and") {
    return move.before != nullptr && move.before->word->stem == "between";
  }
  // "From Paris to Rome", "to Rome from Paris". "In Go, sort a list", "sort a list in Go".
  if (x_first.link == x_second.link && y_first.link == y_second.link) {
    return x_first.link != y_first.link && (move.before == nullptr || move.to_the_end);
  }
  // "The capital of France", "France's capital".
  const auto became_modifier = [](const Term& trailing, const Term& leading, const Term& head) {
    return OneOf(trailing.link, {"of", "in", "on", "at", "for"}) && head.link.empty() &&
           !head.opens_clause && !IsDirected(leading.link);
  };
  return became_modifier(y_second, y_first, x_second) ||
         became_modifier(x_second, x_first, y_second);
}

// Whether one harmless move turns one order into the other. They must differ.
bool DiffersByHarmlessMove(Terms a, Terms b) {
  if (a.size() != b.size() || a.size() > kMostTermsForAMove) return false;
  for (size_t start = 0; start == 0 || a[start - 1] == b[start - 1]; ++start) {
    for (size_t end = a.size(); end > start + 1; --end) {
      for (size_t x = 1; start + x < end; ++x) {
        const size_t y = end - start - x;
        const Move move{a.subspan(start, x),
                        a.subspan(start + x, y),
                        b.subspan(start, y),
                        b.subspan(start + y, x),
                        start > 0 ? &a[start - 1] : nullptr,
                        end == a.size()};
        if (std::ranges::equal(move.x_first, move.x_second) &&
            std::ranges::equal(move.y_first, move.y_second) && IsHarmless(move)) {
          return true;
        }
      }
      if (a[end - 1] != b[end - 1]) break;
    }
  }
  return false;
}

// Whether two terms have traded places, with a term or a link that stays between them.
bool TradedPlaces(Terms a, Terms b) {
  for (size_t y = 1; y < std::min(a.size(), b.size()); ++y) {
    for (size_t x = 0; x < y; ++x) {
      if (a[x] == b[x] || a[x] != b[y] || a[y] != b[x]) continue;
      if (x + 1 < y ? a[x + 1] == b[x + 1] : !a[y].link.empty() && a[y].link == b[y].link) {
        return true;
      }
    }
  }
  return false;
}

// Whether a term went from source to goal, or two terms traded a directed link.
bool DirectionDiffers(Terms a, Terms b) {
  const auto in_b = [&](const Term& term) { return std::find(b.begin(), b.end(), term); };
  for (auto y = a.begin(); y != a.end(); ++y) {
    const auto y_in_b = in_b(*y);
    if (!IsDirected(y->link) || y->link == y_in_b->link) continue;
    if (OneOf(y->link, {"to", "from"}) && OneOf(y_in_b->link, {"to", "from"}) &&
        std::count(a.begin(), a.end(), *y) == 1) {
      return true;
    }
    for (auto x = a.begin(); x != y; ++x) {
      const auto x_in_b = in_b(*x);
      if (x_in_b > y_in_b && x_in_b->link == y->link && x->link != y->link) return true;
    }
  }
  return false;
}

}  // namespace

Roles CompareRoles(const Contrast& contrast) {
  const std::vector<Term> asked = SharedTerms(contrast.asked, contrast.held);
  const std::vector<Term> held = SharedTerms(contrast.held, contrast.asked);
  if (DirectionDiffers(asked, held)) return Roles::kSwapped;
  if (!contrast.close() || asked == held || DiffersByHarmlessMove(asked, held)) return Roles::kSame;
  const bool swapped = contrast.shared > kMostTermsForAMove || TradedPlaces(asked, held);
  return swapped ? Roles::kSwapped : Roles::kReordered;
}

}  // namespace reprise
