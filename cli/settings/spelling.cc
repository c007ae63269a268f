#include "cli/settings/spelling.h"

#include <algorithm>
#include <cstddef>
#include <limits>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"

namespace reprise::cli {
namespace {

constexpr size_t kLongestName = 100;
constexpr size_t kShortestFragment = 3;

// A name without what all its spellings share: case, separators and the prefix of its source.
std::string Essence(absl::string_view name) {
  return absl::StrReplaceAll(absl::AsciiStrToLower(absl::StripPrefix(name, "REPRISE_")),
                             {{"-", ""}, {"_", ""}});
}

// Insertions, deletions, substitutions and swaps of neighbours.
size_t EditDistance(absl::string_view a, absl::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<size_t> above = row;
  for (size_t i = 1; i <= a.size(); ++i) {
    const std::vector<size_t> two_above = above;
    above = row;
    row[0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], two_above[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string DidYouMean(absl::string_view given, const std::vector<std::string>& names) {
  const std::string typed = Essence(given.substr(0, kLongestName));
  std::string suggestion;
  size_t best = std::numeric_limits<size_t>::max();
  for (const std::string& name : names) {
    const std::string meant = Essence(name);
    const size_t distance = EditDistance(typed, meant);
    const bool is_typo = distance <= std::max<size_t>(1, (typed.size() + 1) / 3);
    const bool is_fragment = std::min(typed.size(), meant.size()) >= kShortestFragment &&
                             (absl::StrContains(meant, typed) || absl::StrContains(typed, meant));
    if ((is_typo || is_fragment) && distance < best) {
      best = distance;
      suggestion = absl::StrCat("; did you mean ", name, "?");
    }
  }
  return suggestion;
}

}  // namespace reprise::cli
