#include "server/upstream/mock/mock_wire.h"

#include <algorithm>
#include <cstddef>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "server/wire/sse.h"

namespace reprise::server {
namespace {

std::string Quoted(absl::string_view text) {
  std::string quoted;
  AppendJsonString(quoted, text);
  return quoted;
}

// The start of an object, up to the value of its "choices".
std::string Opening(const MockCompletion& completion, absl::string_view object) {
  return absl::StrFormat(R"({"id":"%s","object":"%s","created":%d,"model":%s,"choices":)",
                         completion.id, object, absl::ToUnixSeconds(absl::Now()),
                         Quoted(completion.model));
}

std::string UsageMember(const MockCompletion& completion) {
  return absl::StrFormat(
      R"(,"usage":{"prompt_tokens":%d,"completion_tokens":%d,"total_tokens":%d})",
      completion.prompt_tokens, completion.completion_tokens,
      completion.prompt_tokens + completion.completion_tokens);
}

// A choice's message, or in a stream its first delta.
std::string Message(const MockCompletion& completion, size_t index, absl::string_view text,
                    bool streamed) {
  const std::string& tool = completion.choices[index].tool;
  if (tool.empty()) return absl::StrFormat(R"({"role":"assistant","content":%s})", Quoted(text));
  return absl::StrFormat(
      R"({"role":"assistant","content":null,"tool_calls":[{%s"id":"call-%s-%d","type":"function",)"
      R"("function":{"name":%s,"arguments":%s}}]})",
      streamed ? R"("index":0,)" : "", completion.id, index, Quoted(tool), Quoted(text));
}

std::string TokenDelta(const MockChoice& choice, absl::string_view token) {
  if (choice.tool.empty()) return absl::StrFormat(R"({"content":%s})", Quoted(token));
  return absl::StrFormat(R"({"tool_calls":[{"index":0,"function":{"arguments":%s}}]})",
                         Quoted(token));
}

}  // namespace

std::string MockBody(const MockCompletion& completion) {
  std::string body = absl::StrCat(Opening(completion, "chat.completion"), "[");
  for (size_t i = 0; i < completion.choices.size(); ++i) {
    const MockChoice& choice = completion.choices[i];
    absl::StrAppendFormat(
        &body, R"(%s{"index":%d,"message":%s,"logprobs":null,"finish_reason":"%s"})",
        i == 0 ? "" : ",", i,
        Message(completion, i, absl::StrJoin(choice.tokens, ""), /*streamed=*/false),
        choice.finish_reason);
  }
  absl::StrAppend(&body, "]", UsageMember(completion), "}");
  return body;
}

std::vector<std::string> MockStream(const MockCompletion& completion, bool include_usage) {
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
    add(std::max<size_t>(choice.tokens.size(), 1) - 1, i, "{}", Quoted(choice.finish_reason));
  }
  if (include_usage) {
    AppendSseEvent(pieces.back(), absl::StrCat(opening, "[]", UsageMember(completion), "}"));
  }
  AppendSseEvent(pieces.back(), kStreamDone);
  return pieces;
}

}  // namespace reprise::server
