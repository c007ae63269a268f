#include "core/embed/unigram.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/embed/legibility.h"
#include "core/embed/word_splitter.h"

namespace reprise {
namespace {

constexpr char32_t kWordStart = U'▁';
constexpr absl::string_view kWordStartBytes = "▁";
constexpr char32_t kNextLine = 0x85;
constexpr double kUnknownPenalty = 10;  // Below the score of the rarest piece.

bool SeparatesWords(char32_t character) {
  return IsSpace(character) || character == '\v' || character == '\f' || character == kNextLine ||
         character == kWordStart;
}

// Removes the next word from `text`, and any space before it. Empty when there are no more.
absl::string_view TakeWord(absl::string_view& text) {
  absl::string_view word = text.substr(0, 0);
  while (!text.empty()) {
    if (!SeparatesWords(TakeCharacter(text))) {
      word = {word.data(), static_cast<size_t>(text.data() - word.data())};
    } else if (word.empty()) {
      word = text.substr(0, 0);
    } else {
      break;
    }
  }
  return word;
}

}  // namespace

absl::StatusOr<Unigram> Unigram::Create(const Options& options) {
  if (options.scores.size() != options.vocabulary.size()) {
    return absl::InvalidArgumentError("every piece must have a score");
  }
  // So that the sum for a word is finite, and some way of cutting it is the best.
  if (!std::ranges::all_of(options.scores, [](double score) { return std::abs(score) < 1e30; })) {
    return absl::InvalidArgumentError("a piece's score is out of range");
  }
  for (const int32_t id : {options.unknown, options.opening, options.closing}) {
    if (id < 0 || id >= std::ssize(options.vocabulary)) {
      return absl::InvalidArgumentError("a special token is not in the vocabulary");
    }
  }
  if (options.character_map.empty()) return Unigram(options, CharacterMap());
  REPRISE_ASSIGN_OR_RETURN(CharacterMap map, CharacterMap::Create(options.character_map));
  return Unigram(options, std::move(map));
}

Unigram::Unigram(const Options& options, CharacterMap character_map)
    : character_map_(std::move(character_map)),
      alphabet_(options.vocabulary),
      scores_(options.scores),
      unknown_(options.unknown),
      opening_(options.opening),
      closing_(options.closing),
      window_(options.window) {
  scores_[unknown_] = std::ranges::min(scores_) - kUnknownPenalty;
  absl::flat_hash_set<int32_t> special = {unknown_, opening_, closing_};
  special.insert(options.other_special.begin(), options.other_special.end());

  // Short pieces go first, so that a node is made by the piece that ends there, if there is one.
  std::vector<int32_t> ids(scores_.size());
  std::iota(ids.begin(), ids.end(), 0);
  std::ranges::stable_sort(ids, {}, [&](int32_t id) { return options.vocabulary[id].size(); });
  Node last_inner = kRoot;
  for (const int32_t id : ids) {
    if (special.contains(id)) continue;
    Node node = kRoot;
    for (absl::string_view rest = options.vocabulary[id]; !rest.empty();) {
      const auto [child, is_new] = children_.try_emplace({node, TakeCharacter(rest)}, id);
      if (is_new && !rest.empty()) child->second = --last_inner;
      node = child->second;
    }
  }
}

Tokenizer::Tokens Unigram::Tokenize(absl::string_view text) const {
  const absl::string_view read = text.substr(0, window_ * kMostBytesPerToken);
  const CharacterMap::Mapped mapped = character_map_.Apply(read);
  Legibility legibility;
  Tokens tokens = {.ids = {opening_}, .word_ends = {0}, .faithful = read.size() == text.size()};
  for (absl::string_view rest = mapped.text; tokens.ids.size() < window_;) {
    const absl::string_view word = TakeWord(rest);
    if (word.empty()) break;
    const auto start = static_cast<size_t>(word.data() - mapped.text.data());
    const std::vector<Piece> pieces = Cut(word);
    for (const auto& [id, end] : pieces) {
      tokens.ids.push_back(id);
      // A piece that is only the mark of a word's start goes with the character after it.
      tokens.word_ends.push_back(mapped.source_ends[start + std::max<size_t>(end, 1) - 1]);
      tokens.faithful &= id != unknown_;
    }
    tokens.faithful &= alphabet_.Reads(word);
    // The length is in bytes, since a character of Chinese or Korean is a piece by right.
    legibility.Add(word, Legibility::IsSpelledOut(word.size(), pieces.size()));
  }
  if (tokens.ids.size() >= window_) {
    tokens.faithful = false;
    tokens.ids.resize(window_ - 1);
    tokens.word_ends.resize(window_ - 1);
  }
  tokens.ids.push_back(closing_);
  tokens.word_ends.push_back(read.size());

  // So far these are the ends of the pieces. Each moves on to the end of its word.
  WordSplitter words(read, {.lower_case = false, .strip_accents = false});
  Word word;
  for (uint32_t& end : tokens.word_ends) {
    while (read.size() - words.unread() < end) words.Next(word);
    end = read.size() - words.unread();
  }
  tokens.faithful &= !words.skipped_content() && legibility.IsEnough();
  return tokens;
}

std::vector<Unigram::Piece> Unigram::Cut(absl::string_view word) const {
  // The best way found to cut the first so many bytes: its score, and its last piece.
  struct Way {
    double score = -std::numeric_limits<double>::infinity();
    size_t start = 0;
    int32_t id = 0;
  };
  const std::string marked = absl::StrCat(kWordStartBytes, word);
  std::vector<Way> best(marked.size() + 1);
  best.front().score = 0;
  for (absl::string_view tail = marked; !tail.empty();) {
    const size_t start = marked.size() - tail.size();
    const auto offer = [&](int32_t id, absl::string_view after) {
      const double score = best[start].score + scores_[id];
      if (Way& way = best[marked.size() - after.size()]; score > way.score)
        way = {score, start, id};
    };
    Node node = kRoot;
    for (absl::string_view rest = tail; !rest.empty();) {
      const auto child = children_.find({node, TakeCharacter(rest)});
      if (child == children_.end()) break;
      node = child->second;
      if (node >= 0) offer(node, rest);
    }
    TakeCharacter(tail);
    offer(unknown_, tail);
  }

  std::vector<Piece> pieces;
  for (size_t end = marked.size(); end > 0; end = best[end].start) {
    const int32_t id = best[end].id;
    if (id == unknown_ && !pieces.empty() && pieces.back().id == unknown_) continue;
    pieces.push_back({id, end - kWordStartBytes.size()});
  }
  std::ranges::reverse(pieces);
  return pieces;
}

}  // namespace reprise
