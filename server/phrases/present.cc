#include "server/phrases/present.h"

#include <algorithm>
#include <string>

#include "server/phrases/pattern.h"

namespace reprise::server {
namespace {

constexpr size_t kBytesRead = 512;

constexpr absl::string_view kIs = "(?:'s|’s|s| is)";
constexpr absl::string_view kNow =
    R"(\b(?:now|today|tonight|tomorrow|currently|at the moment|this (?:morning|afternoon|evening|)"
    R"(week|weekend)|last night|yesterday)\b)";
constexpr absl::string_view kSameSentence = R"([^.!?\n]*)";

const RE2& Clock() {
  static const RE2& pattern = NewPattern(
      R"((?:\bwhat (?:time|day|date|day of the week) (?:is it|it is|is today)|\bwhat)", kIs,
      R"( (?:the )?(?:time|date|day)|\b(?:tell me|give me|know|have|got) the (?:time|date)|)",
      R"(\b(?:current|local|exact|present) (?:local )?(?:time|date)(?: and (?:time|date))?|)",
      R"(\btoday(?:'|’)?s date|^\W*(?:the )?time|\b(?:time|date) (?:right now|now|today)))",
      // What may follow: "What is the time limit?" is another question.
      R"((?:,? (?:right now|now|today|currently|please|there|here|at the moment))*)",
      R"((?: (?:over )?in [^.!?\n]{1,40})?\s*(?:[.!?\n]|$)|)",
      R"(quelle heure est-il|qué hora es|wie spät ist es|che ore sono|que horas são|现在几点|今何時)");
  return pattern;
}

const RE2& Weather() {
  static const RE2& pattern = NewPattern(
      R"(\b(?:the|today'?s|tomorrow'?s|current|local) weather\b|^\W*weather\b|\bweather )",
      R"((?:forecast|report|in|for|today|tomorrow|now)\b|\bforecast (?:for|in|today|tomorrow)\b|)",
      R"(\b(?:is it|will it|it going to) (?:going to )?(?:be )?(?:rain|snow|sunny|windy|storm)|)",
      R"(\b(?:hot|cold|warm|temperature|humidity|air quality|umbrella|traffic)\b)", kSameSentence,
      R"((?:\boutside\b|)", kNow, R"()|\bcurrent temperature|\bhow (?:hot|cold|warm) is it\b|)",
      R"(\bwhat)", kIs, R"( the temperature in\b|météo|wie ist das wetter|天气|天気)");
  return pattern;
}

const RE2& Markets() {
  constexpr absl::string_view kTraded =
      R"(\b(?:bitcoin|btc|ethereum|eth|solana|dogecoin|gold|silver|(?:crude|brent)(?: oil)?|oil))";
  constexpr absl::string_view kCurrency =
      R"(\b(?:usd|eur|gbp|jpy|cny|inr|chf|cad|aud|dollars?|euros?|yen|yuan|rupees?|pesos?)\b)";
  static const RE2& pattern = NewPattern(
      R"(\b(?:stock|share) (?:price|quote)s?\b|\btrading at\b|\bmarket cap\b|)", kTraded,
      R"( (?:price|worth)\b|\b(?:price of|value of|how much is)(?: an? \w+ of| an?| one| 1)? )",
      kTraded, R"((?: worth| in \w+| per \w+| right)* *(?:[.!?\n]|$|)", kNow, ")|",
      R"(\b(?:price of|how much is|how is) )", kSameSentence, R"(\b(?:stock|shares)\b *)",
      R"((?:[.!?\n]|$|doing|worth|right|)", kNow, ")|",
      R"(\b(?:stock market|stocks|dow|nasdaq|s&p|ftse|exchange rate)\b)", kSameSentence, kNow, "|",
      R"(\b(?:current|today'?s|latest) exchange rate|)", kCurrency,
      R"((?: (?:to|in|into|and|vs\.?|against) (?:the |us )?|/))", kCurrency);
  return pattern;
}

const RE2& Events() {
  constexpr absl::string_view kContest = R"(\b(?:game|match|race)\b)";
  static const RE2& pattern = NewPattern(
      R"(\bscore\b)", kSameSentence, kContest, "|", kContest, R"( score\b|\bwhat)", kIs,
      R"( the score\b *(?:[.!?]|$)|\b(?:live|latest|current|nba|nfl|football|cricket) scores?\b|)",
      R"(\bthe (?:\w+ )?score\b)", kSameSentence, kNow, R"(|\bwho)", kIs,
      R"( (?:winning|leading|playing)\b|\b(?:who won|did the \w+ win)\b)", kSameSentence, kNow,
      R"(|\b(?:latest|today'?s|breaking|current|top) (?:news|headlines)\b|\b(?:news|headlines) )",
      kNow, R"(|\bwhat)", kIs, R"( (?:in )?the news\b)");
  return pattern;
}

// How a thing works, how to program it, or how it once stood.
const RE2& Timeless() {
  static const RE2& pattern = NewPattern(
      R"(\b(?:how (?:do|can|would|should) (?:i|we)|how to|why (?:is|does|do|are)|explain|define|)",
      R"(what (?:causes|affects|determines)|usually|typical(?:ly)?|on average|python|java|)",
      R"(javascript|sql|excel|bash|in (?:1\d|20)\d\d)\b)");
  return pattern;
}

}  // namespace

Topicality TopicalityOf(absl::string_view question) {
  const std::string end(question.substr(question.size() - std::min(question.size(), kBytesRead)));
  const auto has = [&end](const RE2& pattern) { return RE2::PartialMatch(end, pattern); };
  const bool clock = has(Clock());
  if (!(clock || has(Weather()) || has(Markets()) || has(Events())) || has(Timeless())) {
    return Topicality::kLasting;
  }
  return clock ? Topicality::kClock : Topicality::kPresent;
}

}  // namespace reprise::server
