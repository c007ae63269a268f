#include <initializer_list>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "server/wire/chat/completion.h"
#include "server/wire/chat/replay.h"
#include "server/wire/chat/stream_assembler.h"
#include "server/wire/sse.h"
#include "tests/support/status_matchers.h"

namespace reprise::server::chat {
namespace {

using State = StreamAssembler::State;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr size_t kRoomy = 1 << 20;

StreamAssembler Assemble(std::initializer_list<absl::string_view> deltas, size_t limit = kRoomy) {
  StreamAssembler assembler(limit);
  for (const absl::string_view delta : deltas) {
    assembler.Add(absl::StrCat(R"({"choices":[{"index":0,"delta":)", delta, "}]}"));
  }
  return assembler;
}

TEST(SseParser, GivesTheSameEventsWhereverTheStreamIsCut) {
  const absl::string_view stream =
      "\xEF\xBB\xBF"
      "data: a\n\n: comment\r\n\r\nevent: x\rdata:b\rdata\rdata:  c\r\rdatum: no\ndata: d\n";
  for (size_t first = 0; first <= stream.size(); ++first) {
    for (size_t second = first; second <= stream.size(); ++second) {
      std::vector<std::string> data;
      std::string raw;
      const auto take = [&](const SseEvent& event) {
        data.emplace_back(event.data);
        absl::StrAppend(&raw, event.raw);
      };
      SseParser parser;
      for (const absl::string_view piece :
           {stream.substr(0, first), stream.substr(first, second - first), stream.substr(second)}) {
        ASSERT_THAT(parser.Feed(piece, take), IsOk());
      }
      parser.Finish(take);
      ASSERT_THAT(data, ElementsAre("a", "", "b\n\n c", "d")) << first << " " << second;
      ASSERT_EQ(raw, stream);
    }
  }
}

TEST(SseParser, RefusesAnEndlessEventAndDropsATornOne) {
  const auto none = [](const SseEvent& event) { ADD_FAILURE() << event.raw; };
  SseParser parser(8);
  EXPECT_THAT(parser.Feed("data: 12", none), IsOk());
  EXPECT_THAT(parser.Feed("3", none), FailsWith(absl::StatusCode::kOutOfRange, "over 8 bytes"));
  parser.Finish(none);
}

TEST(SseParser, TakesDoneWithoutItsLineEnding) {
  std::vector<std::string> events;
  const auto take = [&](const SseEvent& event) { events.emplace_back(event.raw); };
  SseParser parser;
  EXPECT_THAT(parser.Feed("data: a\n\ndata: [DONE]", take), IsOk());
  parser.Finish(take);
  EXPECT_THAT(events, ElementsAre("data: a\n\n", "data: [DONE]"));
}

TEST(AppendSseEvent, LineBreaksCannotStartAnotherEvent) {
  std::string out;
  AppendSseEvent(out, "a\r\n\nb");
  EXPECT_EQ(out, "data: a\ndata: \ndata: b\n\n");
}

TEST(StreamAssembler, AChoiceEndsForOneReason) {
  StreamAssembler assembler(kRoomy);
  const auto state_after = [&assembler](absl::string_view reason) {
    assembler.Add(absl::StrCat(R"({"choices":[{"delta":{},"finish_reason":)", reason, "}]}"));
    return assembler.state();
  };
  for (const char* reason : {"null", R"("")", R"("length")", "null", R"("length")"}) {
    EXPECT_EQ(state_after(reason), State::kSound) << reason;
  }
  EXPECT_EQ(state_after(R"("stop")"), State::kMalformed);
}

TEST(StreamAssembler, TakesRepeatedLabelsOnceAndRepeatedTextTwice) {
  const absl::string_view delta =
      R"({"role":"assistant","content":"a","tool_calls":[{"index":0,"id":"c","type":"function",)"
      R"("function":{"name":"f","arguments":"1"}}]})";
  EXPECT_THAT(Assemble({delta, delta}).Json(),
              HasSubstr(R"({"role":"assistant","content":"aa","tool_calls":[{"id":"c",)"
                        R"("type":"function","function":{"name":"f","arguments":"11"}}]})"));
}

TEST(StreamAssembler, PlaceholdersDoNotReplaceRealValues) {
  StreamAssembler assembler(kRoomy);
  const absl::string_view filter = R"({"id":"","created":0,"usage":null,"choices":[]})";
  assembler.Add(filter);
  assembler.Add(R"({"id":"x","created":7,"usage":{},"choices":[]})");
  assembler.Add(filter);
  EXPECT_THAT(assembler.Json(), HasSubstr(R"("id":"x","created":7,"usage":{})"));
  EXPECT_FALSE(assembler.started());
}

TEST(StreamAssembler, GivesUpOnWhatItCannotReadOrHold) {
  EXPECT_EQ(Assemble({"not JSON"}).state(), State::kMalformed);
  const std::string text = absl::StrCat(R"({"content":")", std::string(600, 'x'), R"("})");
  EXPECT_EQ(Assemble({text}, 1000).state(), State::kSound);
  EXPECT_EQ(Assemble({text, text}, 1000).state(), State::kTooLarge);
}

ReplayForm FormOf(const StreamAssembler& assembler) {
  EXPECT_EQ(assembler.state(), State::kSound);
  return Must(ReadCompletion(assembler.Json(), {})).replay_form;
}

TEST(StreamAssembler, KeepsForStreamsOnlyWhatItWouldHaveToGuessAt) {
  for (const auto& [first, second] : std::vector<std::pair<std::string, std::string>>{
           {R"({"x":"ha"})", R"({"x":"ha"})"},
           {R"({"x":"a"})", R"({"x":"b"})"},
           {R"({"x":[1]})", R"({"x":[1,2]})"},
           {R"({"x":[{"a":1}]})", R"({"x":[{"a":2}]})"},
           {R"({"x":{"a":1}})", R"({"x":{"a":2}})"},
           {R"({"x":1})", R"({"x":"a"})"},
           {R"({"content":"a"})", R"({"content":[{"type":"text","text":"b"}]})"},
           {R"({"tool_calls":[{"index":0,"id":"a"}]})", R"({"tool_calls":[{"index":0,"id":"b"}]})"},
       }) {
    EXPECT_EQ(FormOf(Assemble({first, second})), ReplayForm::kStreamOnly) << first << second;
  }
  EXPECT_EQ(FormOf(Assemble({R"({"x":""})", R"({"x":"a"})", R"({"x":null})"})),
            ReplayForm::kEither);
  EXPECT_THAT(Assemble({R"({"x":[12]})", R"({"x":[1,2]})"}).Json(), HasSubstr(R"("x":[12,1,2])"));
}

TEST(StreamAssembler, ARecordingTakesLittleMoreRoomThanItsText) {
  StreamAssembler assembler(kRoomy);
  for (int i = 0; i < 1000; ++i) {
    assembler.Add(R"({"choices":[{"delta":{"content":"word "},"filter":{"safe":true}}]})");
  }
  EXPECT_THAT(assembler.Json(), HasSubstr(R"("chunks":)"));
  EXPECT_LT(assembler.Json().size(), 2 * 5000 + 500);
}

TEST(StreamAssembler, AnIrregularStreamTooLongToRecordIsKeptForPlainRequests) {
  StreamAssembler assembler(4000);
  for (int i = 0; i < 100; ++i) {
    assembler.Add(R"({"choices":[{"delta":{"content":"a"}}]})");
    assembler.Add(R"({"choices":[{"delta":{"reasoning":"b"}}]})");
  }
  EXPECT_EQ(FormOf(assembler), ReplayForm::kPlainOnly);
}

TEST(Completion, OneFlawedChoiceSpoilsTheWhole) {
  const ParsedAnswer completion =
      Must(ReadCompletion(R"({"choices":[{"message":{"content":"a"},"finish_reason":"stop"},)"
                          R"({"message":{"content":"b"},"finish_reason":"length"}]})",
                          {}));
  EXPECT_EQ(completion.flaw, "ended with finish_reason length");
}

TEST(Completion, AbsurdCountsAreEstimatedInstead) {
  const ParsedAnswer completion = Must(
      ReadCompletion(R"({"choices":[{"message":{"content":"12345678"},"finish_reason":"stop"}],)"
                     R"("usage":{"prompt_tokens":-1,"completion_tokens":1e300}})",
                     {.input_tokens = 5}));
  EXPECT_EQ(completion.usage.input_tokens, 5);
  EXPECT_EQ(completion.usage.output_tokens, 2);
}

TEST(Replay, GivesAFreshIdToAnyCompletionAndRefusesAnythingElse) {
  for (const char* held : {R"({"id":"old","choices":[1]})", R"({"id":"o\"d","choices":[1]})",
                           R"({"choices":[1],"id":7})", R"({"choices":[1]})"}) {
    EXPECT_EQ(Must(ReplayPlain(held, "new")), R"({"id":"new","choices":[1]})");
  }
  const auto unreadable = FailsWith(absl::StatusCode::kDataLoss, "not a chat completion");
  EXPECT_THAT(ReplayPlain("text", "new"), unreadable);
  EXPECT_THAT(ReplayStream("{}", "new", /*include_usage=*/false), unreadable);
}

TEST(ChunkEditor, ChangesChunksAndNothingElse) {
  const std::string others = ": ping\n\ndata: {\"id\":\"e\",\"error\":{}}\n\ndata: [DONE]\n\n";
  const std::string stream = absl::StrCat(R"(data: {"id":"a","choices":[1],"usage":null})", "\n\n",
                                          R"(data: {"id":"a","choices":[],"usage":{}})", "\n\n");
  EXPECT_EQ(ChunkEditor("b", /*drop_usage=*/true).Edit(stream + others),
            absl::StrCat(R"(data: {"id":"b","choices":[1]})", "\n\n", others));
}

}  // namespace
}  // namespace reprise::server::chat
