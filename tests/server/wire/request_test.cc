#include <string>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "server/wire/chat/request.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"
#include "tests/support/status_matchers.h"

namespace reprise::server::chat {
namespace {

constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;

auto Forms(absl::string_view body, absl::string_view match = {}) {
  const ParsedRequest request = Must(ParseChatRequest(body, match));
  return std::tuple(request.family_form, request.scope_form, request.user_form, request.text);
}

std::string WithField(absl::string_view value) {
  return absl::StrCat(R"({"messages":[{"role":"user","content":"Hi"}],"x":)", value, "}");
}

std::string WithContent(absl::string_view content) {
  return absl::StrCat(R"({"messages":[{"role":"user","content":)", content, "}]}");
}

TEST(Json, KeepsTheSourceOfEachValueAndUnescapesText) {
  const std::string source = R"( {"a\n" : [ 1.50 , {} ] , "b":"\ud83d\udd11\"", "b":"last" } )";
  const JsonDocument document = Must(JsonDocument::Parse(source));
  const JsonValue& root = document.root();
  EXPECT_EQ(root.size(), 3);
  EXPECT_EQ(root["a\n"].raw, "[ 1.50 , {} ]");
  EXPECT_EQ((*root["a\n"].begin()).number(), 1.5);
  EXPECT_EQ(root["b"].text, "last");
  EXPECT_FALSE(root["none"]["deeper"].present());

  JsonValue::Iterator second = root.begin();
  ++second;
  EXPECT_EQ((*second).text, "🔑\"");
}

TEST(Json, RefusesWhatIsNotJson) {
  for (
      const char* value :
      {"",          "01",         "1.",       ".5",          "+1",          "-",     "1e",
       "NaN",       "tru",        "truex",    "1 2",         "[1,]",        "[,]",   "[1}",
       "[",         R"(["a":1])", R"({"a"})", R"({"a":})",   R"({"a":1,})", "{1:1}", "'a'",
       R"("a""b")", "\"\t\"",     R"("\x")",  R"("\ud83d")", R"("\udd11")", "1}{",   R"(1},{"a":1)",
       "1]"}) {
    EXPECT_THAT(JsonDocument::Parse(WithField(value)), FailsWith(kInvalid, "")) << value;
  }
}

TEST(Json, NestsUpToItsLimit) {
  const auto nested = [](int depth) {
    return WithField(std::string(depth - 1, '[') + std::string(depth - 1, ']'));
  };
  EXPECT_THAT(JsonDocument::Parse(nested(kMaxJsonDepth)), IsOk());
  EXPECT_THAT(JsonDocument::Parse(nested(kMaxJsonDepth + 1)), FailsWith(kInvalid, "nested"));
}

TEST(Errors, AnyMessageMakesValidJson) {
  EXPECT_EQ(ErrorMessage(ErrorBody({.message = "a\"\\\n\x01é"})), "a\"\\\n\x01é");
  EXPECT_EQ(ErrorMessage(ErrorBody({.message = "a\xff"})), "a\uFFFD");
  EXPECT_EQ(ErrorMessage(R"({"error":"plain"})"), "plain");
  EXPECT_EQ(ErrorMessage(R"({"object":"error","message":"flat"})"), "flat");
  EXPECT_EQ(ErrorMessage(R"({"error":null})"), std::nullopt);
}

TEST(CanonicalForm, IsEqualExactlyWhenValuesAre) {
  const std::vector<std::vector<const char*>> classes = {
      {"0", "-0", "0.0", "0e9"},
      {"1", "1.0", "1e0", "10E-1", "0.01e+2"},
      {"-1"},
      {"10", "1e1"},
      {"0.1"},
      {"0.10000000000000000001"},
      {"18446744073709551616"},
      {"18446744073709551617"},
      {"1e99999999999"},
      {"1e99999999998"},
      {R"("1")", R"("\u0031")"},
      {"null"},
      {"true"},
      {"false"},
      {R"("")"},
      {"[]", "[ ]"},
      {"{}"},
      {"[[]]"},
      {"[1,2]"},
      {"[2,1]"},
      {"[12]"},
      {"[[1],2]"},
      {R"(["a","b"])"},
      {R"(["as1:b"])"},
      {R"({"a":"b"})"},
      {R"({"a":1,"b":2})", R"({"b":2,"\u0061":1})"},
      {R"({"a":2})"},
      {R"({"a":1,"a":2})"},
      {R"({"a":2,"a":1})"}};
  absl::flat_hash_set<std::string> seen;
  for (const std::vector<const char*>& spellings : classes) {
    const auto forms = Forms(WithField(spellings.front()));
    EXPECT_TRUE(seen.insert(std::get<1>(forms)).second) << spellings.front();
    for (const char* spelling : spellings) EXPECT_EQ(Forms(WithField(spelling)), forms) << spelling;
  }
}

TEST(CanonicalForm, AnObjectTooWideToSortMatchesOnlyItsOwnBytes) {
  const auto wide = [](int keys, absl::string_view spacing) {
    std::string object = "{";
    for (int i = 0; i < keys; ++i) absl::StrAppend(&object, i == 0 ? "" : ",", "\"", i, "\":0");
    return WithField(absl::StrCat(object, spacing, "}"));
  };
  EXPECT_TRUE(Forms(wide(10'000, "")) == Forms(wide(10'000, " ")));
  EXPECT_TRUE(Forms(wide(10'001, "")) != Forms(wide(10'001, " ")));
  EXPECT_TRUE(Must(ParseChatRequest(wide(10'001, ""))).exact_only);
}

TEST(CanonicalForm, OnlyABareTextPartEqualsItsString) {
  const auto plain = Forms(WithContent(R"("Hi")"));
  EXPECT_EQ(Forms(WithContent(R"([{"text":"Hi","type":"text"}])")), plain);
  EXPECT_NE(Forms(WithContent(R"([{"text":"Hi","type":"text","lang":"en"}])")), plain);
  EXPECT_NE(Forms(WithContent(R"([{"text":"Hi","type":"other"}])")), plain);
}

TEST(CanonicalForm, TheNamedPartLeavesAHoleInItsPlace) {
  const auto scope = [](absl::string_view content, absl::string_view match) {
    return std::get<1>(Forms(WithContent(content), match));
  };
  EXPECT_EQ(scope(R"("a ONE b")", "ONE"), scope(R"("a TWO b")", "TWO"));
  EXPECT_NE(scope(R"("a ONE b")", "ONE"), scope(R"("a  bONE")", "ONE"));
  EXPECT_THAT(ParseChatRequest(WithContent(R"("é")"), "%C3"), FailsWith(kInvalid, "match"));
}

TEST(ParsedRequest, OfSeveralTextPartsTheLastIsMatched) {
  const ParsedRequest request = Must(ParseChatRequest(
      WithContent(R"([{"type":"text","text":"Notes"},{"type":"text","text":"Why?"}])")));
  EXPECT_EQ(request.text, "Why?");
  EXPECT_EQ(request.around_text, "Notes\nWhy?");
  EXPECT_FALSE(request.exact_only);
}

TEST(ParsedRequest, WithoutAFinalQuestionOnlyExactMatchesApply) {
  for (const char* messages :
       {R"({"role":"system","content":"Hi"})", R"({"role":"user"})",
        R"({"role":"user","content":[]})", R"({"role":"user","content":" "})",
        R"({"role":"user","content":"Hi"},{"role":"assistant","content":"Well,"})"}) {
    const std::string body = absl::StrCat(R"({"messages":[)", messages, "]}");
    EXPECT_TRUE(Must(ParseChatRequest(body)).exact_only) << messages;
  }
}

}  // namespace
}  // namespace reprise::server::chat
