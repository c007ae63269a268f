#include "core/risk/guards/roles.h"

#include <algorithm>
#include <initializer_list>

namespace reprise {
namespace {

// In a longer prompt, a phrase that moves too often lands on something else.
constexpr size_t kMostTermsForAMove = 7;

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

// One prompt has the phrase X and then Y, and the other has Y and then X. Given the first term of
// each phrase in each prompt, whether both prompts still say the same.
bool IsHarmlessMove(const Term& x_first, const Term& y_second, const Term& y_first,
                    const Term& x_second) {
  // "Why doesn't it work", "why does it not work".
  const auto is_opening_negation = [](const Term& term) {
    return term.word->kind == Lexeme::Kind::kNegation && term.opens_clause;
  };
  if (is_opening_negation(x_first) || is_opening_negation(y_first)) return true;
  // "TCP and UDP", "UDP and TCP".
  if (y_second.link == x_second.link && OneOf(x_second.link, {"and", "or"})) return true;
  // "From Paris to Rome", "to Rome from Paris".
  if (x_first.link == x_second.link && y_first.link == y_second.link) {
    return x_first.link != y_first.link || x_second.opens_clause || y_second.opens_clause;
  }
  // "The capital of France", "France's capital".
  const auto became_modifier = [](const Term& trailing, const Term& head) {
    return OneOf(trailing.link, {"of", "in", "on", "at", "for"}) && head.link.empty();
  };
  return became_modifier(y_second, x_second) || became_modifier(x_second, y_second);
}

// Whether the terms come in one order, but for one harmless move.
bool SameOrder(std::span<const Term> a, std::span<const Term> b) {
  if (std::ranges::equal(a, b)) return true;
  if (a.size() != b.size() || a.size() > kMostTermsForAMove) return false;
  for (size_t start = 0; start == 0 || a[start - 1] == b[start - 1]; ++start) {
    for (size_t end = a.size(); end > start + 1; --end) {
      for (size_t middle = start + 1; middle < end; ++middle) {
        const size_t x_size = middle - start;
        if (std::ranges::equal(a.subspan(start, x_size), b.subspan(end - x_size, x_size)) &&
            std::ranges::equal(a.subspan(middle, end - middle), b.subspan(start, end - middle)) &&
            IsHarmlessMove(a[start], a[middle], b[start], b[end - x_size])) {
          return true;
        }
      }
      if (a[end - 1] != b[end - 1]) break;
    }
  }
  return false;
}

// Whether a term went from source to goal, or two terms traded a directed link.
bool DirectionDiffers(std::span<const Term> a, std::span<const Term> b) {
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

bool RolesDiffer(const Contrast& contrast) {
  const std::vector<Term> asked = SharedTerms(contrast.asked, contrast.held);
  const std::vector<Term> held = SharedTerms(contrast.held, contrast.asked);
  return DirectionDiffers(asked, held) || (contrast.close() && !SameOrder(asked, held));
}

}  // namespace reprise
