#include "core/risk/guards/guards.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/embed/bert_embedder.h"
#include "core/io/table_reader.h"
#include "core/risk/judge/marks.h"
#include "core/risk/learned_risk.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

// The guard that refuses `held`'s answer for `asked`; empty if none does.
std::string Refusal(const std::string& held, const std::string& asked,
                    const std::string& answer = "", const std::vector<Marks>& agreeing = {}) {
  const Wording held_wording(held);
  const Wording asked_wording(asked);
  const Contrast contrast(asked_wording, held_wording);
  std::vector<Witness> witnesses;
  witnesses.reserve(agreeing.size());
  for (const Marks& marks : agreeing) witnesses.push_back({marks.prompt_words, marks.words});
  std::optional<Guard> guard = FirmGuard(contrast);
  if (!guard) guard = UnclearedGuard(contrast, MarkAnswer(held, answer).echoed, witnesses);
  return guard ? kGuardNames[static_cast<size_t>(*guard)] : "";
}

TEST(Guards, NameWhatDiffers) {
  EXPECT_EQ(Refusal("Refund order 17", "Refund order 71"), "number");
  EXPECT_EQ(Refusal("Is 3 < 4?", "Is 3 > 4?"), "symbol");
  EXPECT_EQ(Refusal("Run make -j", "Run make -k"), "identifier");
  EXPECT_EQ(Refusal("Search for 'red fox'", "Search for 'red foxes'"), "quoted");
  EXPECT_EQ(Refusal("It has arrived", "It hasn't arrived"), "negation");
  EXPECT_EQ(Refusal("Mute the call", "Unmute the call"), "opposite");
  EXPECT_EQ(Refusal("Copy disk to tape", "Copy tape to disk"), "roles");
  EXPECT_EQ(Refusal("Where is the concert?", "When is the concert?"), "question");
  EXPECT_EQ(Refusal("Check his balance", "Check her balance"), "small_word");
  EXPECT_EQ(Refusal("List hotels", "List hotels in Lyon"), "name");
  EXPECT_EQ(Refusal("Cook the rice", "Cook the lentils"), "substitution");
}

TEST(Guards, AnAgreeingAnswerClearsASubstitutedWord) {
  EXPECT_EQ(Refusal("I lost my card", "I misplaced my card", "", {MarkAnswer("Card gone", "")}),
            "substitution");
  EXPECT_EQ(Refusal("I lost my card", "I misplaced my card", "", {MarkAnswer("Misplaced it", "")}),
            "");
}

TEST(Guards, NoEvidenceClearsANumberOrAnOpposite) {
  const std::vector<Marks> agreeing = {MarkAnswer("Unlock door 2", "")};
  EXPECT_EQ(Refusal("Open door 1", "Open door 2", "", agreeing), "number");
  EXPECT_EQ(Refusal("Lock the door", "Unlock the door", "", agreeing), "opposite");
}

TEST(Guards, RefuseAnAnswerThatRepeatsSomeoneElsesDetail) {
  const std::string held = "this is priya, my card is blocked";
  const std::vector<Marks> agreeing = {MarkAnswer("Card blocked", "Call us.")};
  EXPECT_EQ(Refusal(held, "My card is blocked", "Sorry, Priya. Call us.", agreeing), "detail");
  EXPECT_EQ(Refusal(held, "My card is blocked", "Sorry. Call us.", agreeing), "");
  EXPECT_EQ(Refusal(held, "Priya here, card blocked", "Sorry, Priya. Call us.", agreeing), "");
}

TEST(Guards, ANameThatAnswersGiveUnaskedIsNobodysDetail) {
  EXPECT_EQ(Refusal("accept visa cards", "accept cards", "We take Visa.",
                    {MarkAnswer("Cards taken", "We accept Visa.")}),
            "");
}

TEST(Guards, ReadAnyBytes) {
  std::mt19937 random(1);
  const std::vector<std::string> pieces = {"'",   "\"", " ", "-",   "\xff", "\xe2\x80", "1", ",",
                                           "n't", "a",  "(", "to ", "猫",   "\n",       "B", "."};
  for (int round = 0; round < 3000; ++round) {
    std::string text;
    for (size_t i = random() % 12; i > 0; --i) text += pieces[random() % pieces.size()];
    EXPECT_EQ(Refusal(text, text, text), "") << text;
  }
}

TEST(Guards, ALongRunOfSymbolsIsOneWord) {
  EXPECT_EQ(ReadAnswer(std::string(100'000, '=')).size(), 1);
}

// A cache that has answered one prompt, with the real embedder and the shipped prior.
class NewCacheTest : public testing::Test {
 protected:
  static const Embedder& MiniLm() {
    static const std::unique_ptr<Embedder> kEmbedder = Must(OpenBertEmbedder());
    return *kEmbedder;
  }

  static std::shared_ptr<const Prompt> Embedded(const std::string& text) {
    return std::make_shared<const Prompt>(Prompt{
        .text = text, .vector = PackedVector(Must(MiniLm().Embed(text, Urgency::kRequest)))});
  }

  // "served", or else why not. The answer quotes its prompt, as some mocks' do.
  static std::string Outcome(const std::string& first, const std::string& second) {
    constexpr double kCostBound = 0.8;
    const std::unique_ptr<RiskModel> model = Must(MakeLearnedRisk({}, MiniLm()));
    const auto held = Embedded(first);
    const auto asked = Embedded(second);
    const Neighbour neighbour{
        .prompt = held,
        .similarity = Cosine(held->vector, asked->vector),
        .entry = std::make_shared<const Entry>(
            Entry{.answer = {.text = absl::StrCat("You asked: ", first, " Here it is.")}})};
    const Assessment assessment = model->Assess(*asked, {&neighbour, 1});
    if (model->Decide({}, assessment, kCostBound, true) == Verdict::kServe) return "served";
    return absl::StrCat("risk ", assessment.risk, " at ", neighbour.similarity, " ",
                        assessment.guard);
  }

  static void CheckPairs(const std::string& path) {
    int pairs = 0;
    const auto check = [&](const Row& row) {
      const std::string a = row.Text("a").value_or("");
      const std::string b = row.Text("b").value_or("");
      for (const std::string& outcome : {Outcome(a, b), Outcome(b, a)}) {
        EXPECT_EQ(outcome == "served", Must(row.Bool("same")))
            << a << " | " << b << " | " << outcome;
      }
      ++pairs;
      return absl::OkStatus();
    };
    EXPECT_THAT(ReadTable(path, {}, check), IsOk());
    EXPECT_GE(pairs, 40);
  }
};

TEST_F(NewCacheTest, ServesRewordingsAndNoTrap) { CheckPairs("tests/data/traps.jsonl"); }

TEST_F(NewCacheTest, DoesSoOnOtherPairsOfTheSameKinds) {
  CheckPairs("tests/data/more_traps.jsonl");
}

TEST_F(NewCacheTest, ATemplateHitsOnlyWithTheSameSlot) {
  const auto filled = [](absl::string_view slot) {
    return absl::StrCat(
        "You label customer reviews for a furniture shop. Read the review, decide whether its tone "
        "is happy, angry or neutral, and say which department should reply: sales, delivery or "
        "repairs. Keep to one line, and add no greeting. Review: the table came and ",
        slot, ". Give the label first.");
  };
  EXPECT_NE(Outcome(filled("I am happy"), filled("I am angry")), "served");
  EXPECT_NE(Outcome(filled("he left"), filled("she left")), "served");
  EXPECT_NE(Outcome(filled("it wobbles"), filled("it barely wobbles")), "served");
  EXPECT_EQ(Outcome(filled("it wobbles"), "Hello. " + filled("it wobbles")), "served");
}

}  // namespace
}  // namespace reprise
