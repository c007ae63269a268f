// Any bytes as a prompt. An id out of range would be read past the end of the model's weights.
#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/embed/unigram.h"
#include "core/embed/word_piece.h"
#include "tests/fuzz/fuzz.h"

namespace reprise {
namespace {

constexpr char kVocabulary[] =
    "[CLS] [SEP] [PAD] [UNK] ? . , ' - 1 2 ##1 ##2 a b c e i o s t A ##a ##b ##c ##e ##i ##o ##s "
    "##t ##ing how reset pass ##word cafe é ß ω ##ω я ##я 中 文 ᄒ ##ᅡ ##ᆫ";
constexpr int32_t kOpening = 0;
constexpr int32_t kClosing = 1;
constexpr size_t kWindow = 48;

WordPiece::Options OptionsWith(Normalisation normalisation) {
  return {.vocabulary = absl::StrSplit(kVocabulary, ' '),
          .normalisation = normalisation,
          .window = kWindow};
}

// The same pieces, with the starts of words marked in Unigram's way.
Unigram::Options UnigramOptions() {
  Unigram::Options options = {
      .unknown = 3, .opening = kOpening, .closing = kClosing, .window = kWindow};
  for (const std::string& piece : OptionsWith({}).vocabulary) {
    options.vocabulary.push_back(piece.starts_with("##") ? piece.substr(2) : "▁" + piece);
    options.scores.push_back(-1);
  }
  return options;
}

void Check(const Tokenizer& tokenizer, absl::string_view text) {
  static const auto words = static_cast<int32_t>(OptionsWith({}).vocabulary.size());
  const Tokenizer::Tokens tokens = tokenizer.Tokenize(text);
  const std::vector<int32_t>& ids = tokens.ids;
  const std::vector<uint32_t>& ends = tokens.word_ends;
  REPRISE_FUZZ_CHECK(ends.size() == ids.size());
  REPRISE_FUZZ_CHECK(std::ranges::is_sorted(ends) && ends.back() <= text.size());
  REPRISE_FUZZ_CHECK(ids.size() >= 2 && ids.size() <= kWindow);
  REPRISE_FUZZ_CHECK(ids.front() == kOpening && ids.back() == kClosing);
  // No text can pass for the two that frame it.
  REPRISE_FUZZ_CHECK(std::all_of(ids.begin() + 1, ids.end() - 1,
                                 [](int32_t id) { return id > kClosing && id < words; }));
  REPRISE_FUZZ_CHECK(tokenizer.Tokenize(absl::StrCat(" ", text, "\n")).ids == ids);
}

}  // namespace

void Fuzz(absl::string_view input) {
  static const WordPiece uncased = WordPiece::Create(OptionsWith({})).value();
  static const WordPiece cased =
      WordPiece::Create(
          OptionsWith({.lower_case = false, .strip_accents = false, .split_ideographs = false}))
          .value();
  static const Unigram unigram = Unigram::Create(UnigramOptions()).value();
  Check(unigram, input);
  Check(uncased, input);
  Check(cased, input);
}

}  // namespace reprise
