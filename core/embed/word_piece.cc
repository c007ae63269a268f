#include "core/embed/word_piece.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/embed/legibility.h"

namespace reprise {
namespace {

constexpr size_t kLongestWord = 100;  // Characters; a longer one is [UNK].

size_t CountCharacters(absl::string_view text) {
  size_t count = 0;
  for (; !text.empty(); ++count) TakeCharacter(text);
  return count;
}

}  // namespace

WordPiece::WordPiece(const Options& options)
    : normalisation_(options.normalisation),
      window_(options.window),
      alphabet_(options.vocabulary) {
  int32_t id = 0;
  for (absl::string_view piece : options.vocabulary) {
    Pieces& pieces = absl::ConsumePrefix(&piece, "##") ? continuations_ : starts_;
    pieces[piece] = id++;
    longest_piece_ = std::max(longest_piece_, piece.size());
  }
}

absl::StatusOr<WordPiece> WordPiece::Create(const Options& options) {
  WordPiece tokenizer(options);
  for (const auto& [name, id] :
       {std::pair("[UNK]", &tokenizer.unknown_), std::pair("[CLS]", &tokenizer.opening_),
        std::pair("[SEP]", &tokenizer.closing_)}) {
    const auto found = tokenizer.starts_.find(name);
    if (found == tokenizer.starts_.end()) {
      return absl::InvalidArgumentError(absl::StrCat("the vocabulary has no ", name));
    }
    *id = found->second;
  }
  return tokenizer;
}

WordPiece::Tokens WordPiece::Tokenize(absl::string_view text) const {
  const absl::string_view read = text.substr(0, window_ * kMostBytesPerToken);
  WordSplitter words(read, normalisation_);
  Legibility legibility;
  std::vector<int32_t> ids = {opening_};
  std::vector<uint32_t> word_ends = {0};
  bool whole = read.size() == text.size();
  for (Word word; ids.size() < window_ && words.Next(word);) {
    const size_t before = ids.size();
    whole &= AppendPieces(word.text, ids) && alphabet_.Reads(word.text);
    const bool spelled = Legibility::IsSpelledOut(CountCharacters(word.text), ids.size() - before);
    legibility.Add(word.text, spelled || word.lost_accents);
    word_ends.resize(ids.size(), read.size() - words.unread());
  }
  if (ids.size() >= window_) {
    whole = false;
    ids.resize(window_ - 1);
  }
  ids.push_back(closing_);
  word_ends.resize(ids.size(), read.size());
  return {std::move(ids), std::move(word_ends),
          whole && !words.skipped_content() && legibility.IsEnough()};
}

bool WordPiece::AppendPieces(absl::string_view word, std::vector<int32_t>& ids) const {
  const size_t before = ids.size();
  const bool too_long = word.size() > kLongestWord && CountCharacters(word) > kLongestWord;
  for (const Pieces* pieces = &starts_; !word.empty() && !too_long; pieces = &continuations_) {
    auto found = pieces->end();
    size_t length = std::min(word.size(), longest_piece_);
    for (; length > 0; --length) {
      found = pieces->find(word.substr(0, length));
      if (found != pieces->end()) break;
    }
    if (length == 0) break;
    ids.push_back(found->second);
    word.remove_prefix(length);
  }
  if (word.empty()) return true;
  ids.resize(before);
  ids.push_back(unknown_);
  return false;
}

}  // namespace reprise
