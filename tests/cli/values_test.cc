#include "cli/settings/values.h"

#include <string>
#include <utility>
#include <vector>

#include "cli/settings/spelling.h"
#include "cli/settings/terminal.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace reprise::cli {
namespace {

using ::testing::ElementsAre;
using ::testing::Pair;

TEST(Values, SizesTakeBinaryAndDecimalUnits) {
  const std::vector<std::pair<const char*, int64_t>> sizes = {{"0", 0},
                                                              {"1000", 1000},
                                                              {"512MiB", 512 << 20},
                                                              {"512 mib", 512 << 20},
                                                              {"512Mi", 512 << 20},
                                                              {"1.5kB", 1500},
                                                              {"2GB", 2'000'000'000},
                                                              {"7B", 7}};
  for (const auto& [text, bytes] : sizes) {
    EXPECT_EQ(ParseBytes(text).value_or(-1), bytes) << text;
    EXPECT_EQ(ParseBytes(FormatBytes(bytes)).value_or(-1), bytes) << text;
  }
  for (const char* text : {"", "MiB", "-1", "1.5", "512M", "nan", "infGB", "1e30", "1,5GB"}) {
    EXPECT_FALSE(ParseBytes(text).ok()) << text;
  }
}

TEST(Values, DurationsNeedAUnitAndMayCountDays) {
  const std::vector<std::pair<const char*, absl::Duration>> durations = {
      {"0", absl::ZeroDuration()}, {"250ms", absl::Milliseconds(250)},
      {"7d", absl::Hours(168)},    {"1d12h", absl::Hours(36)},
      {"0.5d", absl::Hours(12)},   {"inf", absl::InfiniteDuration()}};
  for (const auto& [text, duration] : durations) {
    EXPECT_EQ(ParseDuration(text).value_or(absl::Seconds(-1)), duration) << text;
  }
  for (const char* text : {"", "30", "d", "-1s", "1d-1h", "1md", "1h2d", "1day", "soon"}) {
    EXPECT_FALSE(ParseDuration(text).ok()) << text;
  }
}

TEST(Values, NumbersAreFiniteAndInRange) {
  EXPECT_EQ(ParseNumber("1e-2", 0, 1).value_or(-1), 0.01);
  for (const char* text : {"nan", "inf", "1.01", "0,5", "2%", ""}) {
    EXPECT_FALSE(ParseNumber(text, 0, 1).ok()) << text;
  }
  EXPECT_EQ(ParseInteger("9.5", 1, 10).status().message(),
            R"(expected a whole number from 1 to 10, got "9.5")");
}

TEST(Values, OnlyACommaBeforeANameEndsAField) {
  EXPECT_THAT(ParseFields(R"(prompt=a{1,2}=b\,c=d, model=)").value(),
              ElementsAre(Pair("prompt", "a{1,2}=b,c=d"), Pair("model", "")));
  EXPECT_FALSE(ParseFields("gpt-4o").ok());
}

TEST(Spelling, SuggestsTyposAndFragmentsButNotStrangers) {
  const std::vector<std::string> names = {"--capacity", "--max-wrong", "--max-memory", "--http"};
  EXPECT_EQ(DidYouMean("--capcaity", names), "; did you mean --capacity?");
  EXPECT_EQ(DidYouMean("--MAX_WRONG", names), "; did you mean --max-wrong?");
  EXPECT_EQ(DidYouMean("--memory", names), "; did you mean --max-memory?");
  EXPECT_EQ(DidYouMean("--colour", names), "");
}

TEST(Terminal, EscapesWhatATerminalWouldActOn) {
  EXPECT_EQ(InertText("é\tb\r\n\x1b[2J\r\xc2\x9b\xff"), "é\tb\n\\u001b[2J\\u000d\\u009b\\xff");
  EXPECT_EQ(InertLine("a\nb\t"), "a\\nb\\t");
}

TEST(Terminal, ShortensAtACharacterBoundary) {
  EXPECT_EQ(Shorten("aé", 3), "aé");
  EXPECT_EQ(Shorten("aéb", 2), "a...");
}

}  // namespace
}  // namespace reprise::cli
