#include "core/risk/guards/code.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace reprise {
namespace {

using Text = absl::string_view;

// Queries and commands can be plain words throughout, so these give them away.
constexpr std::array kOpeningKeywords = {"SELECT", "INSERT", "UPDATE", "DELETE", "CREATE", "sudo"};

Text WithoutLastMark(Text text) {
  text = absl::StripTrailingAsciiWhitespace(text);
  return absl::StripTrailingAsciiWhitespace(absl::StripSuffix(absl::StripSuffix(text, "?"), "."));
}

Text Joined(Text first, Text last) {
  return {first.data(), static_cast<size_t>(last.data() + last.size() - first.data())};
}

// Whether a word has punctuation that prose does not use: x=1, f(x), a[0], {, (1,), a::b or |.
bool IsCode(Text word) {
  if (word.find_first_of("={}[|") != Text::npos || absl::StrContains(word, "::")) return true;
  if (std::ranges::count(kOpeningKeywords, word) > 0 || absl::StrContains(word, ",)")) return true;
  const size_t bracket = word.find('(', 1);
  return bracket != Text::npos && absl::ascii_isalnum(word[bracket - 1]) &&
         !absl::StartsWith(word.substr(bracket), "(s)");
}

// Whether more of the same statement must follow a word.
bool IsUnfinished(Text code, Text last_word) {
  const auto open = [&](char opening, char closing) {
    return std::ranges::count(code, opening) > std::ranges::count(code, closing);
  };
  return open('(', ')') || open('[', ']') || open('{', '}') ||
         Text("=|+-*/<>").find(last_word.back()) != Text::npos;
}

// Within one line, code runs from its first telling word to its last, with their operands. Where
// it stands on its own after a question or a colon, it is all the rest of the line.
Text CodeInLine(std::span<const TextWord> words) {
  const auto is_code = [](const TextWord& word) { return IsCode(word.whole); };
  auto first = std::ranges::find_if(words, is_code);
  if (first == words.end()) return {};
  auto last = std::find_if(words.rbegin(), words.rend(), is_code).base() - 1;
  const auto introduces = [](const TextWord& word) {
    return word.whole.back() == '?' || word.whole.back() == ':';
  };
  const auto introduction = std::find_if(words.begin(), first, introduces);
  if (introduction != first || std::ranges::count(kOpeningKeywords, first->whole) > 0) {
    return Joined((introduction != first ? introduction + 1 : first)->whole, words.back().whole);
  }
  if (first != words.begin() && !absl::ascii_isalnum(first->whole.front())) {
    if (Text("=|!<>+-").find(first->whole.front()) != Text::npos) --first;
  }
  while (last + 1 != words.end() && IsUnfinished(Joined(first->whole, last->whole), last->whole)) {
    ++last;
  }
  return Joined(first->whole, last->whole);
}

// A line of a listing: it is fenced or indented, or ends as a statement does.
bool IsListingLine(Text line) {
  const Text inner = absl::StripAsciiWhitespace(line);
  if (inner.empty()) return false;
  return absl::StrContains(line, "```") || absl::StartsWith(line, "  ") || line.front() == '\t' ||
         Text(";{}").find(inner.back()) != Text::npos;
}

}  // namespace

std::vector<Text> FindCode(Text text, std::span<const TextWord> words) {
  const std::vector<Text> lines = absl::StrSplit(text, '\n');
  const auto first_listed = std::ranges::find_if(lines, IsListingLine);
  const auto after_listed = std::find_if(lines.rbegin(), lines.rend(), IsListingLine).base();
  std::vector<Text> code;
  for (auto line = lines.begin(); line != lines.end(); ++line) {
    const auto count = std::ranges::count_if(words, [&](const TextWord& word) {
      return word.whole.data() < line->data() + line->size();
    });
    const Text found = CodeInLine(words.first(count));
    words = words.subspan(count);
    // An indented line belongs to the one above it.
    const bool heads_listing = line + 1 == first_listed && first_listed != lines.end() &&
                               absl::ascii_isspace(first_listed->front()) && line != lines.begin();
    const bool listed = line >= first_listed && line < after_listed;
    if (heads_listing || (listed && (lines.size() > 1 || found.empty()))) {
      code.push_back(*line);
    } else if (!found.empty()) {
      code.push_back(WithoutLastMark(found));
    }
  }
  return code;
}

bool SameButForLastMark(Text a, Text b) {
  a = WithoutLastMark(a);
  b = WithoutLastMark(b);
  return absl::EqualsIgnoreCase(a, b) && (a.empty() || a.substr(1) == b.substr(1));
}

}  // namespace reprise
