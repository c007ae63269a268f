#include "server/phrases/small_talk.h"

#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/phrases/pattern.h"

namespace reprise::server {
namespace {

constexpr size_t kLongestGreeting = 160;
// A longer refusal usually goes on to say something useful.
constexpr size_t kLongestBrushOff = 300;

}  // namespace

// A greeting in another language is left out: it tells the model which language to answer in.
bool IsGreeting(absl::string_view text) {
  static const RE2& pattern = NewPattern(
      R"(\s*(?:(?:(?:hi+|hello+|hey+|hiya|howdy|greetings|welcome|good (?:morning|afternoon|)",
      R"(evening|day))(?: there| again)?|(?:nice|good|great) to (?:meet|see|hear from) you|)",
      R"((?:(?:how|what) (?:can|may) i (?:help|assist|do for)(?: you)?(?: with)?|)",
      R"(how (?:can|may) i be of (?:help|assistance|service)|what brings you here|)",
      R"(i(?:'|’)m here to help)(?: today)?)[\s,.!?—\-👋😊🙂]*)+)");
  return text.size() <= kLongestGreeting && RE2::FullMatch(std::string(text), pattern);
}

bool IsBrushOff(absl::string_view answer) {
  constexpr absl::string_view kAm = "(?:'m|’m| am)";
  static const RE2& pattern = NewPattern(
      R"(^\W*(?:(?:(?:i|we)(?:'m|’m| am|'re|’re| are)? )?(?:\w+ )?(?:sorry|apologi[sz]e|apologies|)",
      R"(afraid)|unfortunately|oops|error|as an ai(?: language model| assistant)?|but|\W)*(?:)",
      // It declines the request itself. "I can't refund a gift card" is an answer.
      R"(i(?: can(?:'|’|no| no)t| won(?:'|’)t(?: be able to)?| will not|)", kAm,
      R"( (?:unable|not able) to) (?:(?:help|assist)(?: you)?(?: with\b| *[.!]| *$)|comply\b|)",
      R"((?:answer|do|fulfill?|process|complete|provide|discuss|continue|respond to|engage (?:in|)",
      R"(with)) (?:that|this|your request|such|assistance|help|guidance|instructions)\b)|)",
      R"(i must (?:decline|refuse)|)",
      // It reports a fault that will pass.
      R"((?:(?:the|our|all) )?(?:servers?|service|system|model|assistant|we|i))",
      R"((?:'m|’m|'re|’re| am| is| are)? (?:(?:currently|temporarily|too|very|a bit) )*)",
      R"((?:busy|overloaded|unavailable|at capacity|experiencing (?:\w+ )?(?:high|heavy|)",
      R"(technical)|having (?:trouble|technical))\b|(?:busy|overloaded|too many requests|)",
      R"(rate limit (?:exceeded|reached)|something went wrong|an? (?:\w+ )?error (?:has )?)",
      R"(occurred)(?: *[,.!;:]| *$| while| right now)|(?:please )?try again(?: later| shortly|)",
      R"( in a \w+(?: \w+)?)?\W*$|服务器繁忙|系统繁忙))");
  return answer.size() <= kLongestBrushOff && RE2::PartialMatch(std::string(answer), pattern);
}

bool IsOnlyThinking(absl::string_view answer) {
  answer = absl::StripAsciiWhitespace(answer);
  for (const absl::string_view tag : {"think", "thinking", "reasoning"}) {
    if (!absl::StartsWith(answer, absl::StrCat("<", tag, ">"))) continue;
    const std::string closing = absl::StrCat("</", tag, ">");
    const size_t end = answer.find(closing);
    return end == absl::string_view::npos || end + closing.size() == answer.size();
  }
  // Some chat templates put the opening tag in the prompt.
  return absl::EndsWith(answer, "</think>") && !absl::StrContains(answer, "<think>");
}

}  // namespace reprise::server
