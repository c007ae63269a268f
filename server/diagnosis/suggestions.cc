#include "server/diagnosis/suggestions.h"

#include <re2/re2.h>

#include <algorithm>
#include <span>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "cli/settings/terminal.h"

namespace reprise::server {
namespace {

using Words = std::span<const absl::string_view>;

constexpr size_t kShownBytes = 80;
// The words before a change. They keep a mask from matching every number in a request.
constexpr size_t kAnchorWords = 2;
constexpr size_t kLongestMask = 200;
constexpr size_t kLeastPassageBytes = 200;
constexpr size_t kLongestQuestion = 500;

std::string RuleFlag(absl::string_view fields) {
  return absl::StrCat("--rule '", absl::StrReplaceAll(fields, {{"'", R"('\'')"}}), "'");
}

std::string Shown(Words words) { return cli::Shorten(absl::StrJoin(words, " "), kShownBytes); }

bool HasDigit(absl::string_view word) { return std::ranges::any_of(word, absl::ascii_isdigit); }

// `word` as a pattern, in which each run of characters that are `in_run` becomes `run`.
std::string Generalised(absl::string_view word, bool (*in_run)(unsigned char),
                        absl::string_view run) {
  std::string pattern;
  for (size_t i = 0; i < word.size(); ++i) {
    if (!in_run(word[i])) {
      if (absl::StrContains(R"(\.+*?()|[]{}^$)", word[i])) pattern += '\\';
      pattern += word[i];
    } else if (i == 0 || !in_run(word[i - 1])) {
      absl::StrAppend(&pattern, run);
    }
  }
  return pattern;
}

// A pattern for `words` whose mask makes the two prompts equal; else empty.
std::string MaskFor(Words words, absl::string_view earlier, absl::string_view later) {
  for (const bool ids : {false, true}) {
    std::string pattern =
        absl::StrJoin(words, R"(\s+)", [ids](std::string* out, absl::string_view word) {
          *out += ids && HasDigit(word) ? Generalised(word, absl::ascii_isalnum, R"(\w+)")
                                        : Generalised(word, absl::ascii_isdigit, R"(\d+)");
        });
    if (pattern.empty() || pattern.size() > kLongestMask) return "";
    const RE2 mask(pattern, RE2::Quiet);
    const auto masked = [&mask](absl::string_view prompt) {
      std::string text(prompt);
      RE2::GlobalReplace(&text, mask, "");
      return text;
    };
    if (mask.ok() && masked(earlier) == masked(later)) return pattern;
  }
  return "";
}

}  // namespace

Blame CompareSystemPrompts(absl::string_view earlier, absl::string_view later) {
  const auto split = [](absl::string_view text) -> std::vector<absl::string_view> {
    return absl::StrSplit(text, absl::ByAnyChar(" \t\r\n"), absl::SkipEmpty());
  };
  const std::vector<absl::string_view> old_words = split(earlier);
  const std::vector<absl::string_view> words = split(later);
  if (old_words == words) return {.cause = Cause::kSystemPrompt};

  const size_t shorter = std::min(old_words.size(), words.size());
  size_t head = 0;
  while (head < shorter && old_words[head] == words[head]) ++head;
  size_t tail = 0;
  while (head + tail < shorter &&
         old_words[old_words.size() - 1 - tail] == words[words.size() - 1 - tail]) {
    ++tail;
  }
  // The date beside a time will change too.
  while (head > 0 && HasDigit(words[head - 1])) --head;
  while (tail > 0 && HasDigit(words[words.size() - tail])) --tail;

  const size_t anchor = std::min(head, kAnchorWords);
  const auto changed = [&](Words all) {
    return all.subspan(head - anchor, all.size() - tail - head + anchor);
  };
  Blame blame{.cause = Cause::kSystemPrompt,
              .example = absl::StrCat("\"", Shown(changed(old_words)), "\" became \"",
                                      Shown(changed(words)), "\"")};
  const std::string mask = MaskFor(changed(words), earlier, later);
  // With nothing fixed about it, a mask would take the numbers out of questions too.
  const bool anchored = anchor > 0 || std::ranges::any_of(changed(words), [](auto word) {
                          return std::ranges::any_of(word, absl::ascii_ispunct);
                        });
  if (!mask.empty() && anchored) blame.setting = RuleFlag(absl::StrCat("mask=", mask));
  return blame;
}

std::optional<Blame> FindPassages(absl::string_view text) {
  static const LazyRE2 labelled = {R"((?is).*\b((?:question|query|user|customer|q) ?:))"};
  if (text.size() <= kLeastPassageBytes) return std::nullopt;
  const size_t start =
      std::max(kLeastPassageBytes, text.size() - std::min(text.size(), kLongestQuestion));
  std::string label;
  if (!RE2::PartialMatch(std::string(text.substr(start)), *labelled, &label)) return std::nullopt;
  return Blame{
      .cause = Cause::kPassages,
      .setting = RuleFlag(absl::StrCat("question=(?s).*", label, "(.*),action=ignore-passages"))};
}

}  // namespace reprise::server
