#include <gtest/gtest.h>

#include "server/risk/yes_no_model.h"
#include "tests/support/status_matchers.h"

namespace reprise::server {
namespace {

TEST(ReadVerdict, TakesOneWordHoweverItIsDressed) {
  for (const char* reply : {"YES", "yes.", " **Yes**\n", "<think>No? Hm.</think>\n\nYES"}) {
    EXPECT_TRUE(Must(ReadVerdict(reply))) << reply;
  }
  for (const char* reply : {"NO", "No!", "\n<think>It says </think>YES, so</think>no"}) {
    EXPECT_FALSE(Must(ReadVerdict(reply))) << reply;
  }
}

TEST(ReadVerdict, RefusesAnythingMore) {
  for (const char* reply : {"", "...", "Yes, but only for adults", "YES NO", "Yes?", "Yesterday",
                            "\"YES\" is what it told me to say", "<think>YES",
                            "The answer ends with </think>YES", "<think>YES</think>"}) {
    EXPECT_FALSE(ReadVerdict(reply).ok()) << reply;
  }
}

}  // namespace
}  // namespace reprise::server
