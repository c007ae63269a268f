#include "server/wire/chat/mock.h"

#include <algorithm>
#include <cstddef>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "core/base/status.h"
#include "server/wire/errors.h"
#include "server/wire/sse.h"

namespace reprise::server::chat {
namespace {

// A part that is not text stands as its JSON, so that another picture gets another answer.
std::string ContentOf(const JsonValue& message) {
  std::string text(message["content"].text);
  for (const JsonValue& part : message["content"]) {
    absl::StrAppend(&text, text.empty() ? "" : "\n",
                    part["type"].text == "text" ? part["text"].text : part.raw);
  }
  return text;
}

// The function to call: the one that is named, or else the first, unless a result has just come.
const JsonValue* ChosenTool(const JsonValue& request, const JsonValue& last_message) {
  const JsonValue& choice = request["tool_choice"];
  const absl::string_view named = choice["function"]["name"].text;
  const bool forced = choice.text == "required" || !named.empty();
  if (choice.text == "none" || (last_message["role"].text == "tool" && !forced)) return nullptr;
  for (const JsonValue& tool : request["tools"]) {
    const absl::string_view name = tool["function"]["name"].text;
    if (!name.empty() && (named.empty() || name == named)) return &tool["function"];
  }
  return nullptr;
}

std::string IdOf(const MockAnswer& completion) {
  return absl::StrCat("chatcmpl-mock-", completion.serial);
}

absl::string_view FinishReason(const MockChoice& choice) {
  if (choice.cut_off) return "length";
  return choice.tool.empty() ? "stop" : "tool_calls";
}

std::string Quoted(absl::string_view text) {
  std::string quoted;
  AppendJsonString(quoted, text);
  return quoted;
}

// The start of an object, up to the value of its "choices".
std::string Opening(const MockAnswer& completion, absl::string_view object) {
  return absl::StrFormat(R"({"id":"%s","object":"%s","created":%d,"model":%s,"choices":)",
                         IdOf(completion), object, absl::ToUnixSeconds(absl::Now()),
                         Quoted(completion.model));
}

std::string UsageMember(const MockAnswer& completion) {
  return absl::StrFormat(
      R"(,"usage":{"prompt_tokens":%d,"completion_tokens":%d,"total_tokens":%d})",
      completion.input_tokens, completion.output_tokens,
      completion.input_tokens + completion.output_tokens);
}

// A choice's message, or in a stream its first delta.
std::string Message(const MockAnswer& completion, size_t index, absl::string_view text,
                    bool streamed) {
  const std::string& tool = completion.choices[index].tool;
  if (tool.empty()) return absl::StrFormat(R"({"role":"assistant","content":%s})", Quoted(text));
  return absl::StrFormat(
      R"({"role":"assistant","content":null,"tool_calls":[{%s"id":"call-%s-%d","type":"function",)"
      R"("function":{"name":%s,"arguments":%s}}]})",
      streamed ? R"("index":0,)" : "", IdOf(completion), index, Quoted(tool), Quoted(text));
}

std::string TokenDelta(const MockChoice& choice, absl::string_view token) {
  if (choice.tool.empty()) return absl::StrFormat(R"({"content":%s})", Quoted(token));
  return absl::StrFormat(R"({"tool_calls":[{"index":0,"function":{"arguments":%s}}]})",
                         Quoted(token));
}

std::string MockBody(const MockAnswer& completion) {
  std::string body = absl::StrCat(Opening(completion, "chat.completion"), "[");
  for (size_t i = 0; i < completion.choices.size(); ++i) {
    const MockChoice& choice = completion.choices[i];
    absl::StrAppendFormat(
        &body, R"(%s{"index":%d,"message":%s,"logprobs":null,"finish_reason":"%s"})",
        i == 0 ? "" : ",", i,
        Message(completion, i, absl::StrJoin(choice.tokens, ""), /*streamed=*/false),
        FinishReason(choice));
  }
  absl::StrAppend(&body, "]", UsageMember(completion), "}");
  return body;
}

// The choices advance together.
std::vector<std::string> MockStream(const MockAnswer& completion, bool include_usage) {
  const std::string opening = Opening(completion, "chat.completion.chunk");
  std::vector<std::string> pieces(1);
  const auto add = [&](size_t piece, size_t index, absl::string_view delta,
                       absl::string_view finish_reason) {
    pieces.resize(std::max(pieces.size(), piece + 1));
    AppendSseEvent(
        pieces[piece],
        absl::StrFormat(R"(%s[{"index":%d,"delta":%s,"finish_reason":%s}]%s})", opening, index,
                        delta, finish_reason, include_usage ? R"(,"usage":null)" : ""));
  };
  for (size_t i = 0; i < completion.choices.size(); ++i) {
    const MockChoice& choice = completion.choices[i];
    add(0, i, Message(completion, i, "", /*streamed=*/true), "null");
    for (size_t token = 0; token < choice.tokens.size(); ++token) {
      add(token, i, TokenDelta(choice, choice.tokens[token]), "null");
    }
    add(std::max<size_t>(choice.tokens.size(), 1) - 1, i, "{}", Quoted(FinishReason(choice)));
  }
  if (include_usage) {
    AppendSseEvent(pieces.back(), absl::StrCat(opening, "[]", UsageMember(completion), "}"));
  }
  AppendSseEvent(pieces.back(), kStreamDone);
  return pieces;
}

class ChatDialect final : public MockDialect {
 public:
  absl::StatusOr<MockQuestion> Read(const JsonValue& request) const override {
    const JsonValue& messages = request["messages"];
    if (!messages.is(JsonType::kArray) || messages.empty()) {
      return InvalidField("messages", "must be an array of at least one message");
    }
    MockQuestion question{
        .request = &request, .model = request["model"].text, .stream = request["stream"].is_true()};
    REPRISE_ASSIGN_OR_RETURN(question.choices,
                             ReadCount(request, "n", 1, MockQuestion::kMaxChoices));
    for (const char* limit : {"max_tokens", "max_completion_tokens"}) {
      REPRISE_ASSIGN_OR_RETURN(question.max_tokens, ReadCount(request, limit, question.max_tokens,
                                                              MockQuestion().max_tokens));
    }
    const JsonValue* last = &messages;
    for (const JsonValue& message : messages) {
      question.messages.push_back(ContentOf(message));
      last = &message;
    }
    const JsonValue& format = request["response_format"];
    question.wants_json = format["type"].text == "json_object";
    if (const JsonValue* tool = ChosenTool(request, *last)) {
      question.tool = (*tool)["name"].text;
      question.schema = &(*tool)["parameters"];
    } else if (format["type"].text == "json_schema") {
      question.schema = &format["json_schema"]["schema"];
    }
    return question;
  }

  std::vector<std::string> Write(const MockQuestion& question,
                                 const MockAnswer& answer) const override {
    if (!question.stream) return {MockBody(answer)};
    return MockStream(answer, (*question.request)["stream_options"]["include_usage"].is_true());
  }
};

}  // namespace

const MockDialect& Mock() {
  static const ChatDialect kDialect;
  return kDialect;
}

}  // namespace reprise::server::chat
