// A real model with a Unigram tokenizer, against ids and vectors from Hugging Face's own libraries.
#include <cstdlib>
#include <fstream>
#include <nlohmann/json.hpp>
#include <numeric>
#include <set>
#include <string>
#include <vector>

#include "core/embed/bert_embedder.h"
#include "core/embed/model_folder.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

using ::testing::ElementsAre;

class MultilingualModel : public testing::Test {
 protected:
  void SetUp() override {
    if (Folder() == nullptr) GTEST_SKIP() << "needs the model that scripts/test fetches";
    std::ifstream file("tests/data/multilingual.golden.jsonl");
    for (std::string line; std::getline(file, line);) rows_.push_back(nlohmann::json::parse(line));
    ASSERT_GT(rows_.size(), 20);
  }

  static const char* Folder() { return std::getenv("REPRISE_TEST_MULTILINGUAL_MODEL"); }

  static Tokenizer::Tokens Tokenize(const std::string& text) {
    static const ModelFolder kModel = Must(ReadModelFolder(Folder()));
    return kModel.text.tokenizer->Tokenize(text);
  }

  // The stretches of `text` between the ends of its words.
  static std::vector<std::string> Words(const std::string& text) {
    std::vector<std::string> words;
    size_t start = 0;
    for (const size_t end : Tokenize(text).word_ends) {
      if (end != start) words.push_back(text.substr(start, end - start));
      start = end;
    }
    return words;
  }

  std::vector<nlohmann::json> rows_;
};

TEST_F(MultilingualModel, GivesTheGoldenIds) {
  for (const nlohmann::json& row : rows_) {
    EXPECT_EQ(Tokenize(row["text"]).ids, row["ids"].get<std::vector<int32_t>>()) << row["text"];
  }
}

TEST_F(MultilingualModel, GivesTheGoldenVectorsInBytes) {
  const auto embedder = Must(OpenBertEmbedder({.folder = Folder()}));
  for (const nlohmann::json& row : rows_) {
    const std::vector<float> golden = row["vector"];
    const auto vector = Must(embedder->Embed(row["text"].get<std::string>(), Urgency::kRequest));
    ASSERT_EQ(vector.size(), golden.size());
    EXPECT_GT(std::inner_product(golden.begin(), golden.end(), vector.begin(), 0.0F), 0.99)
        << row["text"];
  }
}

TEST_F(MultilingualModel, ReadsTenScripts) {
  std::set<std::string> scripts;
  for (const nlohmann::json& row : rows_) {
    if (!row.contains("script")) continue;
    EXPECT_TRUE(Tokenize(row["text"]).faithful) << row["text"];
    scripts.insert(row["script"].get<std::string>());
  }
  EXPECT_GE(scripts.size(), 10);
}

TEST_F(MultilingualModel, DoesNotRepresentWhatItCannotRead) {
  for (const char* text : {"", " \t\n", "???", "What is 𓀀?", "broken \xff bytes",
                           "lost \ufffd letter", "private \ue000 use", "xqzjk vvkqz"}) {
    EXPECT_FALSE(Tokenize(text).faithful) << text;
  }
  std::string full;
  for (int i = 0; i < 126; ++i) full += "word ";
  EXPECT_TRUE(Tokenize(full).faithful);
  EXPECT_FALSE(Tokenize(full + "more").faithful);
  EXPECT_FALSE(Tokenize("far" + std::string(1 << 20, ' ') + "apart").faithful);
}

TEST_F(MultilingualModel, TakesTheNamesOfSpecialTokensAsText) {
  const std::vector<int32_t> ids = Tokenize("<s> </s> <pad> <unk> <mask>").ids;
  EXPECT_THAT(std::vector(ids.begin() + 1, ids.end() - 1),
              testing::Each(testing::Not(testing::AnyOf(0, 1, 2, 3, 250001))));
}

TEST_F(MultilingualModel, PlacesWordsInTheOriginalText) {
  EXPECT_THAT(Words("Ｗｉｅ  heißt Donaudampfschiff?"),
              ElementsAre("Ｗｉｅ ", " heißt ", "Donaudampfschiff", "?"));
  EXPECT_THAT(Words("重置密码？"), ElementsAre("重", "置", "密码", "？"));
}

}  // namespace
}  // namespace reprise
