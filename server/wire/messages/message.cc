#include "server/wire/messages/message.h"

#include <algorithm>
#include <cstdint>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/wire/answer_id.h"
#include "server/wire/json.h"
#include "server/wire/token_estimate.h"
#include "server/wire/usage.h"

namespace reprise::server::messages {
namespace {

std::string FlawOf(const JsonValue& root, absl::string_view text) {
  const absl::string_view reason = root["stop_reason"].text;
  if (reason.empty()) return "has no stop_reason";
  if (reason != "end_turn" && reason != "stop_sequence" && reason != "tool_use") {
    return absl::StrCat("ended with stop_reason ", reason);
  }
  if (root["container"].present()) return "names a container, which expires at the upstream";
  bool calls_tools = false;
  for (const JsonValue& block : root["content"]) {
    if (block["type"].text.empty()) return "has a block with no type";
    calls_tools |= block["type"].text == "tool_use";
  }
  return calls_tools || !absl::StripAsciiWhitespace(text).empty() ? "" : "is empty";
}

// Whether another prompt may be given this block. Not signed thinking: a client sends it back with
// its next turn, and the API refuses it after any conversation but the one that led to it.
bool FitsOtherPrompts(const JsonValue& block) {
  const absl::string_view type = block["type"].text;
  return type == "text" || (type == "thinking" && block["signature"].is_blank());
}

// Replaces the estimates in `answer` with what the upstream counted.
void ReadUsage(const JsonValue& root, ParsedAnswer& answer) {
  const JsonValue& usage = root["usage"];
  const int64_t read = TokenCount(usage["cache_read_input_tokens"]);
  const int64_t written = TokenCount(usage["cache_creation_input_tokens"]);
  const int64_t for_an_hour =
      std::min(written, TokenCount(usage["cache_creation"]["ephemeral_1h_input_tokens"]));
  answer.prompt_cache = {
      .read = read, .written = written - for_an_hour, .written_for_an_hour = for_an_hour};
  // This API's input_tokens leaves out what its cache read or wrote.
  const int64_t input = TokenCount(usage["input_tokens"]) + read + written;
  if (input > 0) answer.usage.input_tokens = input;
  // A stream that broke off has only the count that it began with.
  const int64_t output = TokenCount(usage["output_tokens"]);
  answer.usage_is_estimated = output == 0 || root["stop_reason"].is_blank();
  if (!answer.usage_is_estimated) answer.usage.output_tokens = output;
}

std::string StoredForm(const JsonValue& root, const Usage& usage) {
  const bool has_usage = root["usage"].is(JsonType::kObject);
  std::string body;
  body.reserve(root.raw.size());
  JsonObjectWriter object(body);
  object.Text("id", PlainIdOf(root));
  for (const JsonValue& member : root) {
    if (member.key != "id" && (has_usage || member.key != "usage")) object.Copy(member);
  }
  if (!has_usage) {
    absl::StrAppend(&object.Key("usage"), R"({"input_tokens":)", usage.input_tokens,
                    R"(,"output_tokens":)", usage.output_tokens, "}");
  }
  object.Close();
  return body;
}

}  // namespace

absl::StatusOr<ParsedAnswer> ReadMessage(absl::string_view json, const ParsedRequest& request) {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(json);
  if (!document.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("the answer ", document.status().message()));
  }
  const JsonValue& root = document->root();
  if (root["error"].present()) return absl::InvalidArgumentError("the answer is an error");
  if (!root["content"].is(JsonType::kArray)) {
    return absl::InvalidArgumentError("the answer has no list of content");
  }

  ParsedAnswer answer{.usage = {.input_tokens = request.input_tokens}};
  for (const JsonValue& block : root["content"]) {
    // Citations cut a text into blocks, so nothing goes between them.
    if (block["type"].text == "text") absl::StrAppend(&answer.text, block["text"].text);
    answer.from_web_search |= absl::StartsWith(block["type"].text, "web_");  // A search or a fetch.
    answer.exact_only |= !FitsOtherPrompts(block);
    answer.usage.output_tokens += EstimateTokens(block["text"].text) +
                                  EstimateTokens(block["thinking"].text) +
                                  EstimateTokens(block["input"].raw);
  }
  answer.flaw = FlawOf(root, answer.text);
  ReadUsage(root, answer);
  answer.body = StoredForm(root, answer.usage);
  return answer;
}

std::string MessageOfText(absl::string_view model, absl::string_view text) {
  std::string body = absl::StrCat(R"({"id":")", FreshMessageId(),
                                  R"(","type":"message","role":"assistant","model":)");
  AppendJsonString(body, model);
  body += R"(,"content":[{"type":"text","text":)";
  AppendJsonString(body, text);
  body += R"(}],"stop_reason":"end_turn","stop_sequence":null})";
  return body;
}

std::string FreshMessageId() { return FreshId("msg_"); }

}  // namespace reprise::server::messages
