#include "core/verifier/verifier.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <random>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/embed/known_models.h"
#include "core/io/table_reader.h"
#include "tests/support/default_models.h"

namespace reprise {
namespace {

using testing::ElementsAre;

Doubts Compare(absl::string_view asked, absl::string_view held) {
  const Verifier& verifier = DefaultVerifier();
  return verifier.Compare(verifier.ReadOnce(asked), verifier.ReadOnce(held));
}

absl::string_view MostDoubted(const std::vector<WordDoubt>& words) {
  return std::ranges::max(words, {}, &WordDoubt::doubt).text;
}

// The default model, which counts the texts that it embeds, and can be broken.
class CountingModel final : public TokenEmbedder {
 public:
  absl::string_view model_id() const override { return "counting"; }
  bool CanRepresent(absl::string_view /*text*/) const override { return true; }
  absl::StatusOr<std::vector<float>> Embed(absl::string_view text, Urgency urgency) const override {
    return DefaultModel().Embed(text, urgency);
  }
  absl::StatusOr<EmbeddedTokens> EmbedTokens(absl::string_view text,
                                             Urgency urgency) const override {
    ++embedded;
    if (broken) return absl::InternalError("broken");
    return DefaultModel().EmbedTokens(text, urgency);
  }
  std::vector<float> WordVectors(std::span<const int32_t> ids) const override {
    return DefaultModel().WordVectors(ids);
  }

  mutable int embedded = 0;
  bool broken = false;
};

// The two round differently, and another processor rounds the model's own arithmetic differently.
void ExpectGoldenScores(const Verifier& verifier, const std::string& path) {
  int pairs = 0;
  double total_error = 0;
  const auto check = [&](const Row& row) {
    const std::string a = row.Text("a").value_or("");
    const std::string b = row.Text("b").value_or("");
    // The trainer scores any text, and the proxy only what its model can read.
    if (!verifier.CanRepresent(a) || !verifier.CanRepresent(b)) return absl::OkStatus();
    const float doubt = verifier.Compare(verifier.ReadOnce(a), verifier.ReadOnce(b)).Overall();
    const double error = std::abs(doubt - Must(row.Number("doubt")).value_or(0));
    EXPECT_LT(error, 0.5) << a << " | " << b;
    total_error += error;
    ++pairs;
    return absl::OkStatus();
  };
  ASSERT_THAT(ReadTable(path, {}, check), IsOk());
  EXPECT_GE(pairs, 55);
  EXPECT_LT(total_error / pairs, 0.1);
}

TEST(Verifier, ScoresAsTheTrainerDid) {
  ExpectGoldenScores(DefaultVerifier(), "tests/data/verifier_english.golden.jsonl");
}

TEST(Verifier, ScoresAsTheTrainerDidWithTheMultilingualModel) {
  const char* const folder = std::getenv("REPRISE_TEST_MULTILINGUAL_MODEL");
  if (folder == nullptr) GTEST_SKIP() << "needs the model that scripts/test fetches";
  const auto model = Must(OpenBertEmbedder({.folder = folder}));
  EXPECT_TRUE(IsMultilingualModel(model->model_id()));
  ExpectGoldenScores(*Must(Verifier::Create(*model, {.weights = MultilingualVerifierWeights()})),
                     "tests/data/verifier_multilingual.golden.jsonl");
}

TEST(Verifier, PutsItsDoubtOnTheWordThatMatters) {
  const Doubts doubts =
      Compare("Hi, how do I sharpen a serrated knife?", "How do I sharpen a knife?");
  EXPECT_EQ(MostDoubted(doubts.asked), "serrated");
  EXPECT_GT(doubts.Overall(), 0);
}

TEST(Verifier, GivesTheSameDoubtEitherWayRound) {
  const std::string a = "Who painted the Night Watch?";
  const std::string b = "Which artist made the Night Watch?";
  EXPECT_NEAR(Compare(a, b).Overall(), Compare(b, a).Overall(), 1e-4);
}

TEST(Verifier, DoubtsEveryOtherWordOfATextThatItCannotRead) {
  const Doubts doubts = Compare("东京的天气？", "北京的天气");
  EXPECT_EQ(MostDoubted(doubts.asked), "东");
  EXPECT_GT(doubts.Overall(), 3);
  EXPECT_LT(Compare("北京的天气？", "北京的天气").Overall(), -4);
}

TEST(Verifier, EmbedsATextOnceWhileItsTokensAreKept) {
  CountingModel model;
  const auto verifier = Must(Verifier::Create(
      model, {.weights = EnglishVerifierWeights(), .latest_bytes = 4000, .kept_bytes = 4000}));
  Must(verifier->Embed("the held prompt", Urgency::kRequest));
  verifier->ReadAndKeep("the held prompt", Urgency::kRequest);
  for (int i = 0; i < 10; ++i) verifier->ReadOnce(absl::StrCat("request ", i));
  verifier->ReadAndKeep("the held prompt", Urgency::kRequest);
  EXPECT_EQ(model.embedded, 11);

  for (int i = 0; i < 10; ++i) verifier->ReadAndKeep(absl::StrCat("held ", i), Urgency::kRequest);
  verifier->ReadAndKeep("the held prompt", Urgency::kRequest);
  EXPECT_EQ(model.embedded, 22);
}

TEST(Verifier, AFailedModelIsCountedAndLeavesDoubt) {
  struct : Telemetry {
    void Count(Fallback /*fallback*/, absl::string_view /*cause*/) override { ++faults; }
    int faults = 0;
  } telemetry;
  CountingModel model;
  model.broken = true;
  const auto verifier =
      Must(Verifier::Create(model, {.weights = EnglishVerifierWeights()}, telemetry));
  EXPECT_GT(verifier->Compare(verifier->ReadOnce("a cat"), verifier->ReadOnce("the cat")).Overall(),
            0);
  EXPECT_EQ(telemetry.faults, 2);
}

TEST(Verifier, RefusesDamagedWeights) {
  EXPECT_THAT(
      Verifier::Create(DefaultModel(), {.weights = EnglishVerifierWeights().substr(0, 5000)}),
      FailsWith(absl::StatusCode::kInvalidArgument, "cut short"));
}

TEST(Matrix, MultipliesAnyShapes) {
  std::mt19937 random(1);
  const auto filled = [&](size_t rows, size_t columns) {
    std::vector<float> values(rows * columns);
    for (float& value : values) value = std::uniform_real_distribution(-1.0F, 1.0F)(random);
    return Matrix(values, columns);
  };
  for (const size_t size : {1, 7, 16, 19}) {
    const Matrix a = filled(size, 21);
    const Matrix b = filled(size + 2, 21);
    const Matrix product = a * b.Transposed();
    for (size_t i = 0; i < a.rows(); ++i) {
      for (size_t j = 0; j < b.rows(); ++j) EXPECT_NEAR(product[i][j], Dot(a[i], b[j]), 1e-5);
    }
  }
}

TEST(Words, LoseTheirPunctuationAndEndings) {
  std::vector<absl::string_view> bare;
  for (const TextWord& word : SplitWords(" “Isn't  it\n(blue)?” ¿sí? -- 猫a"))
    bare.push_back(word.bare);
  EXPECT_THAT(bare, ElementsAre("Isn't", "it", "blue", "sí", "--", "猫", "a"));
  EXPECT_EQ(StemOf("Arrived"), StemOf("arriving"));
  EXPECT_EQ(StemOf("isn’t"), StemOf("isnt"));
  EXPECT_NE(StemOf("is"), StemOf("i"));
}

}  // namespace
}  // namespace reprise
