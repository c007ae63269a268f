// Model folders other than the default, against a plain implementation of BERT.
#include <cmath>
#include <filesystem>
#include <functional>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "core/embed/alphabet.h"
#include "core/embed/bert_embedder.h"
#include "core/embed/unit_vector.h"
#include "tests/core/embed/tiny_model.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

using ::testing::FloatNear;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::Pointwise;

enum Id : uint8_t { kUnk, kCls, kSep, kCat, kCapitalCat, kS, kSat, kAccentedCafe, kCafe };

using Pool = std::function<float(float so_far, float next)>;

class ModelFolderTest : public testing::Test {
 protected:
  absl::StatusOr<std::unique_ptr<Embedder>> Open() const {
    return OpenBertEmbedder({.folder = model_.folder(), .precision = Precision::kFloat32});
  }

  void ExpectEmbeds(const std::string& text, const std::vector<int>& ids,
                    const Pool& pool = std::plus()) const {
    std::vector<float> pooled;
    for (const TinyModel::Vector& state : model_.Run(ids)) {
      const std::vector<float> row(state.begin(), state.end());
      if (!pooled.empty()) std::ranges::transform(pooled, row, pooled.begin(), pool);
      if (pooled.empty()) pooled = row;
    }
    EXPECT_THAT(Must(Must(Open())->Embed(text, Urgency::kRequest)),
                Pointwise(FloatNear(1e-4), Must(UnitVector(pooled))));
  }

  void ExpectRefused(const std::string& cause) const {
    const std::string message(Open().status().message());
    EXPECT_THAT(message, HasSubstr(cause));
    EXPECT_THAT(message, HasSubstr(model_.folder()));
    EXPECT_THAT(message, Not(HasSubstr("\n")));
  }

  TinyModel model_;
};

TEST_F(ModelFolderTest, LowersCaseAndTakesTheMeanByDefault) {
  ExpectEmbeds("Cats sat café dog", {kCls, kCat, kS, kSat, kCafe, kUnk, kSep});
}

// Its matrices are too small for ByteMatrix, so this is the path of a processor without VNNI.
TEST_F(ModelFolderTest, RoundingToBytesChangesLittle) {
  const auto rounded = Must(OpenBertEmbedder({.folder = model_.folder()}));
  const std::vector<float> exact = Must(Must(Open())->Embed("cats sat", Urgency::kRequest));
  const std::vector<float> vector = Must(rounded->Embed("cats sat", Urgency::kRequest));
  EXPECT_THAT(vector, Pointwise(FloatNear(0.03), exact));
  EXPECT_NE(vector, exact);
}

TEST_F(ModelFolderTest, HonoursPooling) {
  model_.Write("1_Pooling/config.json",
               R"({"pooling_mode_cls_token": true, "pooling_mode_mean_tokens": false})");
  ExpectEmbeds("cat", {kCls, kCat, kSep}, [](float first, float) { return first; });
  model_.Write("modules.json", R"([{"type": "sentence_transformers.Pooling", "path": "pool"}])");
  model_.Write("pool/config.json", R"({"pooling_mode": "max"})");
  ExpectEmbeds("cat", {kCls, kCat, kSep}, [](float a, float b) { return std::max(a, b); });
}

TEST_F(ModelFolderTest, HonoursCasing) {
  model_.Write("tokenizer_config.json", R"({"do_lower_case": false, "model_max_length": 1e30})");
  ExpectEmbeds("Cat café", {kCls, kCapitalCat, kAccentedCafe, kSep});
  model_.Write("sentence_bert_config.json", R"({"do_lower_case": true})");
  ExpectEmbeds("Cat café", {kCls, kCat, kAccentedCafe, kSep});
}

TEST_F(ModelFolderTest, HonoursTheWindow) {
  std::string text;
  for (int i = 0; i < TinyModel::kPositions; ++i) text += "cat ";
  std::vector<int> ids(TinyModel::kPositions, kCat);
  ids.front() = kCls;
  ids.back() = kSep;
  ExpectEmbeds(text, ids);
  model_.Write("sentence_bert_config.json", R"({"max_seq_length": 4})");
  ExpectEmbeds(text, {kCls, kCat, kCat, kSep});
}

TEST_F(ModelFolderTest, TheIdFollowsWhatShapesTheVectors) {
  const auto id = [this] { return std::string(Must(Open())->model_id()); };
  const std::string first = id();
  for (const char* type : {"F16", "BF16"}) {
    model_.WriteWeights(type, {{"embeddings.", "bert.embeddings."},
                               {"_embeddings.", "_embeddings."},
                               {"encoder.", "bert.encoder."}});
    EXPECT_EQ(id(), first) << type;
  }
  model_.tensors["encoder.layer.1.output.dense.bias"].values[0] += 1;
  model_.WriteWeights();
  const std::string second = id();
  EXPECT_NE(second, first);
  model_.Write("1_Pooling/config.json", R"({"pooling_mode_cls_token": true})");
  EXPECT_NE(id(), second);
}

TEST_F(ModelFolderTest, RunsDistilBert) {
  std::ranges::fill(model_.tensors["embeddings.token_type_embeddings.weight"].values, 0);
  model_.WriteConfig(
      R"({"model_type": "distilbert", "n_layers": 2, "n_heads": 2, "dim": 8, "hidden_dim": 12})");
  model_.WriteWeights("F32", {{"encoder.", "transformer."},
                              {"self.query", "q_lin"},
                              {"self.key", "k_lin"},
                              {"self.value", "v_lin"},
                              {"attention.output.dense", "attention.out_lin"},
                              {"attention.output.LayerNorm", "sa_layer_norm"},
                              {"intermediate.dense", "ffn.lin1"},
                              {"output.dense", "ffn.lin2"},
                              {"output.LayerNorm", "output_layer_norm"}});
  ExpectEmbeds("cats", {kCls, kCat, kS, kSep});
}

// The tokenizer.json of a Unigram model, after a JSON merge patch.
std::string UnigramFile(const char* patch = "{}") {
  nlohmann::json file = nlohmann::json::parse(R"({
    "pre_tokenizer": {"type": "Metaspace", "replacement": "▁"},
    "post_processor": {
      "single": [{"SpecialToken": {"id": "<s>"}}, {"Sequence": {}}, {"SpecialToken": {"id": "</s>"}}],
      "special_tokens": {"<s>": {"ids": [1]}, "</s>": {"ids": [2]}}},
    "model": {"type": "Unigram", "unk_id": 0, "vocab": [
      ["<unk>", 0], ["<s>", 0], ["</s>", 0], ["▁cat", -1], ["▁cats", -5], ["s", -1], ["▁", -2]]}})");
  file.merge_patch(nlohmann::json::parse(patch));
  return file.dump();
}

TEST_F(ModelFolderTest, UnigramTakesTheLikeliestPiecesAndNotTheLongest) {
  model_.Write("tokenizer.json", UnigramFile());
  ExpectEmbeds("cats  dogs", {1, 3, 5, 6, 0, 5, 2});
}

TEST_F(ModelFolderTest, NamesWhatIsWrongWithAUnigramTokenizer) {
  for (const auto& [patch, cause] :
       {std::pair(R"({"normalizer": {"type": "NFKD"}})", "normalizer NFKD"),
        std::pair(R"({"normalizer": {"type": "Precompiled", "precompiled_charsmap": "!"}})",
                  "base 64"),
        std::pair(R"({"normalizer": {"type": "Precompiled", "precompiled_charsmap": "/wAAAA=="}})",
                  "damaged"),
        std::pair(R"({"pre_tokenizer": null})", "Metaspace"),
        std::pair(R"({"pre_tokenizer": {"type": "Digits"}})", "pre-tokenizer Digits"),
        std::pair(R"({"post_processor": {"single": []}})", "post_processor"),
        std::pair(R"({"added_tokens": [{"id": 3}]})", "only special tokens"),
        std::pair(R"({"model": {"byte_fallback": true}})", "byte_fallback"),
        std::pair(R"({"model": {"vocab": [["a", -1e308]]}})", "score is out of range"),
        std::pair(R"({"model": {"unk_id": 7}})", "not in the vocabulary")}) {
    model_.Write("tokenizer.json", UnigramFile(patch));
    ExpectRefused(cause);
  }
}

TEST_F(ModelFolderTest, NamesWhatIsWrongWithTheConfig) {
  for (const auto& [patch, cause] :
       {std::pair(R"({"model_type": "t5"})", "model_type is \"t5\""),
        std::pair(R"({"hidden_size": null})", "hidden_size must be"),
        std::pair(R"({"num_attention_heads": 0})", "num_attention_heads must be"),
        std::pair(R"({"num_attention_heads": 3})", "heads do not divide"),
        std::pair(R"({"hidden_act": "swish"})", "swish"),
        std::pair(R"({"hidden_act": 1})", "must be string"),
        std::pair(R"({"position_embedding_type": "alibi"})", "position_embedding_type"),
        std::pair(R"({"vocab_size": 8})", "the vocabulary has 9 tokens"),
        std::pair(R"({"intermediate_size": 16})", "is 12x8, but config.json implies 16x8"),
        std::pair(R"({"num_hidden_layers": 3})", "no tensor encoder.layer.2.")}) {
    model_.WriteConfig(patch);
    ExpectRefused(cause);
  }
}

TEST_F(ModelFolderTest, NamesWhatIsWrongWithOtherFiles) {
  for (const auto& [file, text, cause] :
       {std::tuple("modules.json", R"([{"type": "models.Dense"}])", "Dense is not supported"),
        std::tuple("modules.json", "[", "modules.json: parse error"),
        std::tuple("1_Pooling/config.json", "{}", "exactly one pooling mode"),
        std::tuple("1_Pooling/config.json", R"({"pooling_mode_lasttoken": true})", "lasttoken"),
        std::tuple("tokenizer.json", R"({"model": {"type": "BPE"}})", "BPE"),
        std::tuple("sentence_bert_config.json", R"({"max_seq_length": -1})", "max_seq_length"),
        std::tuple("model.safetensors", "version https://git-lfs", "Git LFS"),
        std::tuple("vocab.txt", "[UNK]\n[SEP]\n", "no [CLS]")}) {
    model_.Write(file, text);
    ExpectRefused(cause);
    model_.Delete(file);
  }
  ExpectRefused("vocab.txt");
  std::filesystem::remove_all(model_.folder());
  ExpectRefused("no such model folder");
}

TEST_F(ModelFolderTest, NamesWhatIsWrongWithTheWeights) {
  const std::string path = model_.folder() + "/model.safetensors";
  std::filesystem::resize_file(path, std::filesystem::file_size(path) - 1);
  ExpectRefused("cut short");
  model_.WriteWeights("I32");
  ExpectRefused("it must be F32, F16 or BF16");
  model_.tensors["embeddings.LayerNorm.bias"].values[0] = NAN;
  model_.WriteWeights();
  ExpectRefused("not finite");
  model_.tensors["embeddings.LayerNorm.bias"].values.pop_back();
  model_.WriteWeights();
  ExpectRefused("wrong length");
  model_.Delete("model.safetensors");
  model_.Write("pytorch_model.bin", "");
  ExpectRefused("convert pytorch_model.bin");
}

TEST(Alphabet, FollowsTheVocabularyAndNotALanguage) {
  const Alphabet russian(std::vector<std::string>(40, "##да"));
  EXPECT_TRUE(russian.Reads("ад"));
  EXPECT_FALSE(russian.Reads("yes"));
  EXPECT_FALSE(russian.Reads("水"));
  EXPECT_TRUE(Alphabet(std::vector<std::string>(3000, "水")).Reads("水"));
}

}  // namespace
}  // namespace reprise
