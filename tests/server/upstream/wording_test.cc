#include "server/upstream/mock/wording.h"

#include <set>
#include <string>

#include "absl/strings/str_cat.h"
#include "tests/support/status_matchers.h"

namespace reprise::server {
namespace {

using ::testing::AllOf;
using ::testing::ContainsRegex;
using ::testing::HasSubstr;

TEST(MakeUpAnswer, GivesEachTopicItsOwnFixedAnswer) {
  constexpr size_t kTopics = 5000;
  std::set<std::string> answers;
  for (size_t i = 0; i < kTopics; ++i) answers.insert(MakeUpAnswer(absl::StrCat("topic ", i), 2));
  EXPECT_EQ(answers.size(), kTopics);
  EXPECT_TRUE(answers.contains(MakeUpAnswer("topic 7", 2)));
}

TEST(Reword, VariesTheWordsAndKeepsTheFacts) {
  constexpr absl::string_view kAnswer =
      "You cannot change it, so please contact Check Help Ltd. It costs 12.50 at "
      "https://a.example/help today.\n1. Open it.\n2. Close it. Allow 3 days.";
  std::set<std::string> wordings;
  for (uint64_t seed = 0; seed < 200; ++seed) {
    const std::string wording = Reword(kAnswer, seed);
    ASSERT_EQ(wording, Reword(kAnswer, seed));
    ASSERT_THAT(wording, AllOf(ContainsRegex("can(not|'t)"), HasSubstr("Check Help Ltd."),
                               HasSubstr("12.50 at https://a.example/help"),
                               HasSubstr("\n1. Open it.\n2. Close it. Allow 3 days.")));
    wordings.insert(wording);
  }
  EXPECT_GT(wordings.size(), 180);
}

TEST(Reword, KeepsTextThatItHasNoWordsFor) {
  for (const char* text : {"", " ", ".", "巴黎是法国的首都。"}) {
    EXPECT_THAT(Reword(text, 1), HasSubstr(text));
  }
}

}  // namespace
}  // namespace reprise::server
