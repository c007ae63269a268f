#include "core/risk/guards/guards.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>
#include <string>

#include "absl/strings/str_cat.h"

namespace reprise {
namespace {

// The exact guard that tells the two apart; empty if none does.
absl::string_view Refusal(absl::string_view a, absl::string_view b) {
  const std::optional<Guard> guard = ExactGuard(Wording(a), Wording(b));
  EXPECT_EQ(guard, ExactGuard(Wording(b), Wording(a))) << a << " | " << b;
  return guard ? Name(*guard) : "";
}

TEST(Guards, NameWhatDiffers) {
  EXPECT_EQ(Refusal("Refund order 17", "Refund order 71"), "number");
  EXPECT_EQ(Refusal("Add 2 tsp of salt", "Add two tbsp of salt"), "number");
  EXPECT_EQ(Refusal("Cut it to 3'", "Cut it to 3\""), "symbol");
  EXPECT_EQ(Refusal("Is 3 < 4?", "Is 3 > 4?"), "symbol");
  EXPECT_EQ(Refusal("Run make -j", "Run make -k"), "identifier");
  EXPECT_EQ(Refusal("Search for 'red fox'", "Search for 'red foxes'"), "quoted");
  EXPECT_EQ(Refusal("Mix 2 eggs and 3 limes", "Mix 3 eggs and 2 limes"), "number");
  EXPECT_EQ(Refusal("Buy 2 red pens and 3 red caps", "Buy 3 red pens and 2 red caps"), "number");
  EXPECT_EQ(Refusal("Count from 5 to 9 in 2 ways", "In 2 ways, count from 9 to 5"), "number");
  EXPECT_EQ(Refusal("Is .5 mg safe?", "Is 5 mg safe?"), "number");
  EXPECT_EQ(Refusal("Is 50 µg safe?", "Is 50 mg safe?"), "number");
  EXPECT_EQ(Refusal("Is -5 above 3?", "Is 5 above -3?"), "number");
  EXPECT_EQ(Refusal("What is 8 / (4 / 2)?", "What is (8 / 4) / 2?"), "symbol");
  EXPECT_EQ(Refusal("open src/Foo.cc", "open src/foo.cc"), "identifier");
  EXPECT_EQ(Refusal("Is 8 Mb fast?", "Is 8 MB fast?"), "number");
  EXPECT_EQ(Refusal("Copy disk to tape", "Copy tape to disk"), "roles");
  EXPECT_EQ(Refusal("Anna met Omar. Who is Anna?", "Anna met Omar. Who is Omar?"), "roles");
  EXPECT_EQ(Refusal("How do I set the PATH?", "How do I set the path?"), "name");
}

TEST(Guards, LeaveHarmlessDifferencesToTheVerifier) {
  EXPECT_EQ(Refusal("Book 1,000 seats", "Reserve 1000 seats"), "");
  EXPECT_EQ(Refusal("Is JavaScript typed?", "is javascript typed"), "");
  EXPECT_EQ(Refusal("What does 'ersatz' mean?", "Meaning of ersatz"), "");
  EXPECT_EQ(Refusal("Fly from Oslo to Bern", "Fly to Bern from Oslo"), "");
  EXPECT_EQ(Refusal("Compare tea and coffee", "Compare coffee and tea"), "");
  EXPECT_EQ(Refusal("Pros/cons of solar - e.g. cost", "Pros and cons of solar, such as cost"), "");
  EXPECT_EQ(Refusal("How do I use zip() in Python?", "how to use zip() in python"), "");
  EXPECT_EQ(Refusal("Mix 2 eggs and 3 limes", "Mix 3 limes and 2 eggs"), "");
  EXPECT_EQ(Refusal("Lend 900 euros at 3% for 6 years", "A 6-year loan of 900 euros at 3%"), "");
  EXPECT_EQ(Refusal("Is 8 gb enough?", "Will 8 GB do?"), "");
}

TEST(Guards, CodeMatchesByteForByteFencedOrNot) {
  const std::vector<std::pair<std::string, std::string>> snippets = {
      {"if a:\n    b()\n    c()", "if a:\n    b()\nc()"},
      {"for x in xs:\n\tpass", "for x in xs:\n    pass"},
      {"int n = 5;", "int n = 5"},
      {"print(a, b)", "print(a b)"},
      {"ok = None", "ok = none"},
      {"SELECT a, b FROM t", "SELECT a b FROM t"},
      {"SELECT a FROM t ORDER BY a", "SELECT a FROM t GROUP BY a"},
      {"cat notes | sort", "cat notes | uniq"},
      {"return a\nend;", "return a\nEnd;"},
  };
  for (const auto& [a, b] : snippets) {
    for (const auto& [before, after] :
         {std::pair("Why does this fail? ", ""), std::pair("Explain:\n", "\nThanks"),
          std::pair("Explain\n```\n", "\n```"), std::pair("Is `", "` right?")}) {
      const std::string one = absl::StrCat(before, a, after);
      EXPECT_NE(Refusal(one, absl::StrCat(before, b, after)), "") << one;
      EXPECT_EQ(Refusal(one, "Hi. " + one), "") << one;
    }
  }
}

TEST(Guards, ReadAnyBytes) {
  std::mt19937 random(1);
  const std::vector<std::string> pieces = {"'",  "\"", " ", "-", "\xff", "\xe2\x80",
                                           "1",  ",",  "=", "a", "(",    "to ",
                                           "猫", "\n", "B", ".", "?",    "```"};
  const auto any_text = [&] {
    std::string text;
    for (size_t i = random() % 12; i > 0; --i) text += pieces[random() % pieces.size()];
    return text;
  };
  for (int round = 0; round < 3000; ++round) {
    const std::string text = any_text();
    EXPECT_EQ(Refusal(text, text), "") << text;
    EXPECT_NE(Refusal(text + " 8", any_text() + " 9"), "") << text;
  }
}

}  // namespace
}  // namespace reprise
