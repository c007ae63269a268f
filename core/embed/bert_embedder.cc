#include "core/embed/bert_embedder.h"

#include <malloc.h>

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/digest.h"
#include "core/base/status.h"
#include "core/embed/bert_weights.h"
#include "core/embed/encoder.h"
#include "core/embed/model_folder.h"
#include "core/embed/token_table.h"
#include "core/embed/tokenizer.h"
#include "core/embed/unit_vector.h"

namespace reprise {
namespace {

// Covers everything that shapes a vector, and not where the folder is or what it is called.
std::string ModelId(const ModelFolder& model, const BertWeights& weights, Precision precision) {
  constexpr size_t kDigestDigits = 16;
  const BertConfig& config = model.config;
  const std::string settings = absl::StrJoin(
      std::tuple(weights.digest, config.heads, static_cast<int>(config.activation), config.epsilon,
                 static_cast<int>(model.pooling), model.text.settings),
      "\n");
  return absl::StrCat("bert-", config.layers, "x", config.width, "-",
                      kPrecisionNames[static_cast<size_t>(precision)], "-",
                      Sha256Hex(settings).substr(0, kDigestDigits));
}

// Up to a positive factor, which normalising removes.
std::vector<float> Pool(std::span<const float> rows, size_t width, Pooling pooling) {
  std::vector<float> pooled(rows.data(), rows.data() + width);
  if (pooling == Pooling::kFirst) return pooled;
  for (size_t start = width; start < rows.size(); start += width) {
    for (size_t i = 0; i < width; ++i) {
      const float value = rows[start + i];
      pooled[i] = pooling == Pooling::kMean ? pooled[i] + value : std::max(pooled[i], value);
    }
  }
  return pooled;
}

class BertEmbedder final : public TokenEmbedder {
 public:
  struct Parts {
    std::string model_id;
    std::unique_ptr<const Tokenizer> tokenizer;
    TokenTable table;
    std::unique_ptr<Encoder> encoder;
    Pooling pooling;
  };

  explicit BertEmbedder(Parts parts) : parts_(std::move(parts)) {}

  absl::string_view model_id() const override { return parts_.model_id; }

  bool CanRepresent(absl::string_view text) const override {
    return parts_.tokenizer->Tokenize(text).faithful;
  }

  absl::StatusOr<std::vector<float>> Embed(absl::string_view text, Urgency urgency) const override {
    REPRISE_ASSIGN_OR_RETURN(EmbeddedTokens embedded, EmbedTokens(text, urgency));
    return std::move(embedded.vector);
  }

  absl::StatusOr<EmbeddedTokens> EmbedTokens(absl::string_view text,
                                             Urgency urgency) const override {
    Tokenizer::Tokens tokens = parts_.tokenizer->Tokenize(text);
    std::vector<float> rows = parts_.table.Rows(tokens.ids);
    REPRISE_RETURN_IF_ERROR(parts_.encoder->Encode(rows, urgency));
    REPRISE_ASSIGN_OR_RETURN(std::vector<float> vector,
                             UnitVector(Pool(rows, parts_.table.width(), parts_.pooling)));
    return EmbeddedTokens{.ids = std::move(tokens.ids),
                          .word_ends = std::move(tokens.word_ends),
                          .states = std::move(rows),
                          .vector = std::move(vector),
                          .faithful = tokens.faithful};
  }

  std::vector<float> WordVectors(std::span<const int32_t> ids) const override {
    return parts_.table.Words(ids);
  }

 private:
  const Parts parts_;
};

absl::StatusOr<std::unique_ptr<TokenEmbedder>> Load(const std::string& folder,
                                                    Precision precision) {
  REPRISE_ASSIGN_OR_RETURN(ModelFolder model, ReadModelFolder(folder));
  REPRISE_ASSIGN_OR_RETURN(BertWeights weights, ReadBertWeights(model.weights_path, model.config));
  REPRISE_ASSIGN_OR_RETURN(auto encoder, Encoder::Create(model.config, weights, precision));
  return std::make_unique<BertEmbedder>(BertEmbedder::Parts{
      .model_id = ModelId(model, weights, precision),
      .tokenizer = std::move(model.text.tokenizer),
      .table = TokenTable(weights.tokens, std::move(weights.positions), model.config.width,
                          /*may_use_bytes=*/precision == Precision::kInt8),
      .encoder = std::move(encoder),

      .pooling = model.pooling});
}

}  // namespace

absl::StatusOr<std::unique_ptr<TokenEmbedder>> OpenBertEmbedder(const BertOptions& options) {
  auto embedder =
      Load(options.folder.empty() ? DefaultModelFolder() : options.folder, options.precision);
#ifdef __GLIBC__
  malloc_trim(0);  // Loading held all the weights as floats.
#endif
  return embedder;
}

}  // namespace reprise
