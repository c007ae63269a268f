#include "core/verifier/verifier.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>

#include "core/base/status.h"
#include "core/embed/fixed_point.h"

namespace reprise {
namespace {

// Where the network cannot read a prompt, a word has one of these odds.
constexpr float kOddsOfSharedWord = 0.001F;
constexpr float kOddsOfOtherWord = 20;
constexpr float kLeastOdds = 1e-9F;

std::vector<WordDoubt> WithDoubts(const Verifier::Text& text, const std::vector<float>& odds) {
  std::vector<WordDoubt> doubts;
  doubts.reserve(odds.size());
  for (size_t i = 0; i < odds.size(); ++i) {
    const auto& [whole, bare] = text.words[i];
    doubts.push_back({bare.empty() ? whole : bare, StemOf(bare), std::log(odds[i] + kLeastOdds)});
  }
  return doubts;
}

// A word's odds are the sum of its tokens'.
std::vector<WordDoubt> ByWord(const Verifier::Text& text, const std::vector<float>& token_doubts) {
  std::vector<float> odds(text.words.size());
  size_t word = 0;
  for (size_t i = 0; i < token_doubts.size(); ++i) {
    const char* const end = text.start + text.tokens->word_ends[i + 1];
    while (word + 1 < odds.size() && text.words[word + 1].whole.data() < end) ++word;
    odds[word] += std::exp(std::min(token_doubts[i], 20.0F));
  }
  return WithDoubts(text, odds);
}

std::vector<WordDoubt> Unread(const Verifier::Text& text, const Verifier::Text& other) {
  std::vector<float> odds;
  odds.reserve(text.words.size());
  for (const TextWord& word : text.words) {
    const bool shared = std::ranges::count(other.words, word.bare, &TextWord::bare) > 0;
    odds.push_back(shared || word.bare.empty() ? kOddsOfSharedWord : kOddsOfOtherWord);
  }
  return WithDoubts(text, odds);
}

}  // namespace

float Doubts::Overall() const {
  float odds = kLeastOdds;
  for (const auto* words : {&asked, &held}) {
    for (const WordDoubt& word : *words) odds += std::exp(word.doubt);
  }
  return std::log(odds);
}

float Doubts::Greatest() const {
  float greatest = std::log(kLeastOdds);
  for (const auto* words : {&asked, &held}) {
    for (const WordDoubt& word : *words) greatest = std::max(greatest, word.doubt);
  }
  return greatest;
}

absl::StatusOr<std::unique_ptr<Verifier>> Verifier::Create(const TokenEmbedder& model,
                                                           const Options& options,
                                                           Telemetry& telemetry) {
  const size_t width = model.WordVectors(std::array{0}).size();
  REPRISE_ASSIGN_OR_RETURN(Network network, Network::Load(options.weights, width));
  return std::unique_ptr<Verifier>(new Verifier(model, std::move(network), options, telemetry));
}

Verifier::Verifier(const TokenEmbedder& model, Network network, const Options& options,
                   Telemetry& telemetry)
    : model_(model),
      network_(std::move(network)),
      telemetry_(telemetry),
      latest_(options.latest_bytes),
      kept_(options.kept_bytes) {}

Verifier::Text Verifier::ReadOnce(absl::string_view text) const {
  return Read(text, Urgency::kRequest, latest_);
}

Verifier::Text Verifier::ReadAndKeep(absl::string_view text, Urgency urgency) const {
  return Read(text, urgency, kept_);
}

Doubts Verifier::Compare(const Text& asked, const Text& held) const {
  if (!asked.rows || !held.rows) return {Unread(asked, held), Unread(held, asked)};
  const auto [of_asked, of_held] = network_.Doubts(*asked.rows, *held.rows);
  return {ByWord(asked, of_asked), ByWord(held, of_held)};
}

absl::StatusOr<std::vector<float>> Verifier::Embed(absl::string_view text, Urgency urgency) const {
  REPRISE_ASSIGN_OR_RETURN(EmbeddedTokens tokens, model_.EmbedTokens(text, urgency));
  std::vector<float> vector = tokens.vector;
  latest_.Add(text, Pack(std::move(tokens)));
  return vector;
}

Verifier::Text Verifier::Read(absl::string_view text, Urgency urgency, TokenCache& cache) const {
  Text read{.start = text.data(), .words = SplitWords(text), .tokens = cache.Find(text)};
  if (!read.tokens) {
    read.tokens = (&cache == &kept_ ? latest_ : kept_).Find(text);
    if (!read.tokens) {
      absl::StatusOr<EmbeddedTokens> embedded = model_.EmbedTokens(text, urgency);
      if (!embedded.ok()) {
        telemetry_.Count(Fallback::kEmbedderFailed, embedded.status().message());
        return read;
      }
      read.tokens = Pack(*std::move(embedded));
    }
    cache.Add(text, read.tokens);
  }
  const PackedTokens& tokens = *read.tokens;
  const size_t count = tokens.ids.size();
  if (count <= 2 || read.words.empty()) return read;

  Matrix states(count, tokens.states.size() / count);
  for (size_t i = 0; i < count; ++i) {
    const auto rounded = std::span(tokens.states).subspan(i * states.columns(), states.columns());
    std::ranges::transform(rounded, states[i].begin(), [unit = tokens.units[i]](int8_t value) {
      return unit * static_cast<float>(value);
    });
  }
  const std::vector<float> words = model_.WordVectors(tokens.ids);
  read.rows = network_.Prepare(tokens.ids, std::move(states), Matrix(words, words.size() / count));
  return read;
}

std::shared_ptr<const PackedTokens> Verifier::Pack(EmbeddedTokens tokens) const {
  auto packed = std::make_shared<PackedTokens>();
  if (!tokens.faithful) return packed;
  const Matrix states = network_.Compress(Matrix(tokens.states, tokens.vector.size()));
  packed->ids = std::move(tokens.ids);
  packed->word_ends = std::move(tokens.word_ends);
  packed->states.resize(states.rows() * states.columns());
  for (size_t i = 0; i < states.rows(); ++i) {
    packed->units.push_back(ToFixedPoint(states[i], &packed->states[i * states.columns()]));
  }
  return packed;
}

}  // namespace reprise
