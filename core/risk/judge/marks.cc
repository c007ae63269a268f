#include "core/risk/judge/marks.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"

namespace reprise {
namespace {

constexpr uint8_t kVersion = 1;
constexpr size_t kMostDetails = 16;
constexpr size_t kMostEchoed = 12;
constexpr size_t kMostPromptWords = 24;
constexpr size_t kMostBytesRead = 32 << 10;
constexpr size_t kShortestQuotedPrompt = 8;

std::vector<WordId> Lowest(std::vector<WordId> ids, size_t most) {
  std::ranges::sort(ids);
  ids.erase(std::ranges::unique(ids).begin(), ids.end());
  ids.resize(std::min(ids.size(), most));
  return ids;
}

Marks::Polarity PolarityOf(absl::string_view answer) {
  const auto opens_with = [&](absl::string_view word) {
    return absl::StartsWithIgnoreCase(answer, word) &&
           (answer.size() == word.size() || absl::ascii_ispunct(answer[word.size()]));
  };
  while (!answer.empty() && !absl::ascii_isalnum(answer.front())) answer.remove_prefix(1);
  if (opens_with("yes")) return Marks::Polarity::kYes;
  return opens_with("no") ? Marks::Polarity::kNo : Marks::Polarity::kNone;
}

bool IsDetail(const Lexeme& word) {
  return word.name || (word.literal() && word.kind != Lexeme::Kind::kSymbol);
}

std::vector<WordId> Echoed(const Wording& prompt, std::span<const Lexeme> answer) {
  std::vector<WordId> echoed;
  for (const Term& term : prompt.terms()) {
    const auto repeats = [&](const Lexeme& word) {
      return word.stem == term.word->stem && (IsDetail(word) || IsDetail(*term.word));
    };
    if (std::ranges::any_of(answer, repeats)) echoed.push_back(term.id);
  }
  return Lowest(std::move(echoed), kMostEchoed);
}

}  // namespace

void Marks::Fields(Archive& archive) {
  uint8_t version = kVersion;
  archive(version);
  archive.Require(version == kVersion);
  archive(fingerprint, polarity, words, details, echoed, prompt_words);
}

std::optional<Marks> Marks::FromBytes(absl::string_view bytes) {
  Marks marks;
  Archive archive = Archive::ForReading(bytes);
  archive(marks);
  if (!archive.Finished()) return std::nullopt;
  return marks;
}

std::string Marks::ToBytes() const {
  Marks copy = *this;
  Archive archive = Archive::ForWriting();
  archive(copy);
  return archive.TakeBytes();
}

std::string WithoutQuotedPrompt(absl::string_view prompt, absl::string_view answer) {
  prompt = absl::StripAsciiWhitespace(prompt);
  answer = absl::StripAsciiWhitespace(answer);
  if (prompt.size() < kShortestQuotedPrompt) return std::string(answer);
  return absl::StrReplaceAll(answer, {{prompt, ""}});
}

std::vector<WordId> PromptWords(const Wording& wording) {
  std::vector<WordId> ids;
  for (const Term& term : wording.terms()) ids.push_back(term.id);
  return Lowest(std::move(ids), kMostPromptWords);
}

Marks MarkAnswer(absl::string_view prompt, absl::string_view answer) {
  const Wording wording(prompt);
  const std::string own = WithoutQuotedPrompt(prompt, answer);
  const std::vector<Lexeme> words = ReadAnswer(absl::string_view(own).substr(0, kMostBytesRead));
  Marks marks{.fingerprint = StableHash(own),
              .polarity = PolarityOf(own),
              .prompt_words = PromptWords(wording)};
  for (const Lexeme& word : words) {
    if (word.substantive()) marks.words.push_back(IdOf(word.stem));
    if (IsDetail(word)) marks.details.push_back(IdOf(word.stem));
  }
  marks.words = Lowest(std::move(marks.words), Marks::kMostWords);
  marks.details = Lowest(std::move(marks.details), kMostDetails);
  marks.echoed = own.size() == answer.size()
                     ? Echoed(wording, words)
                     : Echoed(wording, ReadAnswer(answer.substr(0, kMostBytesRead)));
  return marks;
}

}  // namespace reprise
