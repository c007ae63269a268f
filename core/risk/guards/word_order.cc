#include "core/risk/guards/word_order.h"

#include <algorithm>
#include <array>
#include <vector>

#include "absl/strings/match.h"

namespace reprise {
namespace {

constexpr std::array kArticles = {"a", "an", "the", "my", "your"};
constexpr std::array kJoiners = {"and", "or", "vs", "versus"};
// Shorter words change places with their neighbours whenever a question becomes a statement.
constexpr size_t kShortestModifier = 4;

template <size_t kSize>
bool IsOneOf(const std::array<const char*, kSize>& list, absl::string_view word) {
  return std::ranges::any_of(list,
                             [&](const char* each) { return absl::EqualsIgnoreCase(each, word); });
}

struct Place {
  absl::string_view word;
  Stem stem = 0;
  Stem before = 0;
  bool joined = false;  // To the word before it, as an equal.
};

// Each word that comes just once, with the word before it.
std::vector<Place> PlacesOf(std::span<const TextWord> words) {
  std::vector<Place> all;
  for (const TextWord& word : words) {
    // A single letter is an article only if a word follows, unlike the "a" of "a - b".
    const bool last = &word == &words.back() || (&word)[1].bare.size() < 2;
    if (IsOneOf(kArticles, word.bare) && !last) continue;
    Place place{.word = word.bare, .stem = StemOf(word.bare == "into" ? "to" : word.bare)};
    if (!all.empty()) {
      place.before = all.back().stem;
      place.joined = IsOneOf(kJoiners, all.back().word);
    }
    all.push_back(place);
  }
  std::vector<Place> single;
  for (const Place& place : all) {
    if (std::ranges::count(all, place.stem, &Place::stem) == 1) single.push_back(place);
  }
  return single;
}

// "Cats chase dogs" and "cats are chased by dogs": the places are the same, and the parts are not.
bool GainsAgent(std::span<const TextWord> active, std::span<const TextWord> passive) {
  for (size_t i = 1; i + 1 < passive.size(); ++i) {
    const auto same_pair = [&](const TextWord& verb, const TextWord& object) {
      return StemOf(verb.bare) == StemOf(passive[i - 1].bare) &&
             StemOf(object.bare) == StemOf(passive[i + 1].bare);
    };
    if (passive[i].bare == "by" && std::ranges::adjacent_find(active, same_pair) != active.end()) {
      return true;
    }
  }
  return false;
}

// Two prompts that are the same but for one place, which each fills with a word that both have
// elsewhere. The verifier finds a match for every word.
bool FillOnePlaceWithSharedWords(std::span<const TextWord> a, std::span<const TextWord> b) {
  const auto same = [](const TextWord& x, const TextWord& y) {
    return StemOf(x.bare) == StemOf(y.bare);
  };
  const auto [x, y] = std::ranges::mismatch(a, b, same);
  if (x == a.end() || y == b.end() || !std::equal(x + 1, a.end(), y + 1, b.end(), same))
    return false;
  const auto is_in = [&](const TextWord& word, std::span<const TextWord> words) {
    return word.bare.size() >= kShortestModifier &&
           std::ranges::any_of(words, [&](const TextWord& each) { return same(each, word); });
  };
  return is_in(*x, b) && is_in(*y, a);
}

}  // namespace

bool WordsTradedPlaces(std::span<const TextWord> a, std::span<const TextWord> b) {
  if (GainsAgent(a, b) || GainsAgent(b, a) || FillOnePlaceWithSharedWords(a, b)) return true;
  const std::vector<Place> in_b = PlacesOf(b);
  // The words that follow another word in `b` than in `a`, with their places in both.
  std::vector<std::pair<Place, Place>> moved;
  for (const Place& place : PlacesOf(a)) {
    const auto other = std::ranges::find(in_b, place.stem, &Place::stem);
    if (other != in_b.end() && other->before != place.before) moved.emplace_back(place, *other);
  }
  for (const auto& [x_in_a, x_in_b] : moved) {
    for (const auto& [y_in_a, y_in_b] : moved) {
      if (x_in_a.before != y_in_b.before || y_in_a.joined || x_in_a.joined) continue;
      if (y_in_a.before == x_in_b.before) return true;
      // Milk chocolate, and chocolate milk.
      if (y_in_a.before == x_in_a.stem && x_in_b.before == y_in_a.stem &&
          std::min(x_in_a.word.size(), y_in_a.word.size()) >= kShortestModifier) {
        return true;
      }
    }
  }
  return false;
}

}  // namespace reprise
