// The shipped model, against vectors and ids from Hugging Face's own libraries.
#include <array>
#include <fstream>
#include <nlohmann/json.hpp>
#include <numeric>
#include <string>
#include <thread>
#include <vector>

#include "core/embed/bert_embedder.h"
#include "core/embed/model_folder.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

struct Golden {
  std::string text;
  std::vector<int32_t> ids;
  std::vector<float> vector;
};

std::vector<Golden> GoldenRows() {
  std::ifstream file("tests/data/minilm.golden.jsonl");
  std::vector<Golden> rows;
  for (std::string line; std::getline(file, line);) {
    const auto row = nlohmann::json::parse(line);
    rows.push_back({row["text"], row["ids"], row["vector"]});
  }
  EXPECT_GT(rows.size(), 20);
  return rows;
}

const Embedder& Default() {
  static const auto kEmbedder = Must(OpenBertEmbedder());
  return *kEmbedder;
}

float Dot(const std::vector<float>& a, const std::vector<float>& b) {
  EXPECT_EQ(a.size(), b.size());
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0F);
}

std::string Repeat(const std::string& text, int times) {
  std::string result;
  for (int i = 0; i < times; ++i) result += text;
  return result;
}

TEST(DefaultModel, GivesTheGoldenIds) {
  const auto tokenizer = Must(ReadModelFolder(DefaultModelFolder())).text.tokenizer;
  for (const Golden& row : GoldenRows()) {
    EXPECT_EQ(tokenizer->Tokenize(row.text).ids, row.ids) << row.text;
  }
}

TEST(DefaultModel, GivesTheGoldenVectors) {
  const auto exact = Must(OpenBertEmbedder({.precision = Precision::kFloat32}));
  EXPECT_NE(exact->model_id(), Default().model_id());
  for (const Golden& row : GoldenRows()) {
    EXPECT_NEAR(Dot(Must(exact->Embed(row.text, Urgency::kRequest)), row.vector), 1, 1e-4)
        << row.text;
    EXPECT_GT(Dot(Must(Default().Embed(row.text, Urgency::kRequest)), row.vector), 0.99)
        << row.text;
  }
}

TEST(DefaultModel, AVectorDependsOnlyOnItsText) {
  std::vector<Golden> rows = GoldenRows();
  for (Golden& row : rows) row.vector = Must(Default().Embed(row.text, Urgency::kRequest));
  std::vector<std::jthread> threads;
  for (size_t first = 0; first < 6; ++first) {
    threads.emplace_back([&rows, first] {
      const Urgency urgency = first % 2 == 0 ? Urgency::kRequest : Urgency::kBackground;
      for (size_t i = first; i < rows.size(); i += 3) {
        EXPECT_EQ(Must(Default().Embed(rows[i].text, urgency)), rows[i].vector) << rows[i].text;
      }
    });
  }
}

TEST(DefaultModel, IsAccurateAtEveryLength) {
  const auto exact = Must(OpenBertEmbedder({.precision = Precision::kFloat32}));
  const std::array words = {"why ", "was ", "my ", "card ", "payment ", "declined ", "today "};
  std::string text;
  for (size_t length = 0; length < 42; ++length) {
    text += words[length % words.size()];
    const std::vector<float> vector = Must(Default().Embed(text, Urgency::kRequest));
    EXPECT_GT(Dot(vector, Must(exact->Embed(text, Urgency::kRequest))), 0.99) << text;
    EXPECT_EQ(vector, Must(Default().Embed(text, Urgency::kBackground))) << text;
  }
}

TEST(DefaultModel, RepresentsOrdinaryText) {
  for (const char* text :
       {"How do I reset my password?", "hi", "2+2", "What is π to five places?",
        "Is the café on Hauptstraße open?", "std::vector<int> v{1,2}; // C++20",
        "Where is my order A8X92KQ7?", "$1,234.50 is 12% of €9.999,00", "don’t “quote” me…",
        "zero\u200bwidth", "Quelle est la capitale de la Norvège ?"}) {
    EXPECT_TRUE(Default().CanRepresent(text)) << text;
  }
}

TEST(DefaultModel, DoesNotRepresentWhatItCannotRead) {
  for (const char* text :
       {"", " \t\n\u00a0", "\u200b", "???", "I 👍 it", "สวัสดีครับ", "中国人", "What does 水 mean?",
        "كيف أغير كلمة المرور", "Как сбросить пароль?", "Translate привет into English",
        "비밀번호 재설정", "パスワード", "τι ωρα ειναι", "नमस्ते", "Tôi muốn đổi mật khẩu",
        "xqzjk vvkqz", "broken \xff bytes", "private \ue000 use"}) {
    EXPECT_FALSE(Default().CanRepresent(text)) << text;
  }
}

TEST(DefaultModel, RepresentsTextUpToItsWindow) {
  const std::string full = Repeat("word ", 254);
  EXPECT_TRUE(Default().CanRepresent(full));
  EXPECT_FALSE(Default().CanRepresent(full + "more"));
  EXPECT_FALSE(Default().CanRepresent("far" + std::string(1 << 20, ' ') + "apart"));
  EXPECT_EQ(Must(Default().Embed(full + std::string(1 << 20, 'x'), Urgency::kRequest)),
            Must(Default().Embed(full, Urgency::kRequest)));
}

}  // namespace
}  // namespace reprise
