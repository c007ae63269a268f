#include "server/wire/responses/response.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "server/wire/answer_id.h"
#include "server/wire/json.h"
#include "server/wire/responses/echo.h"
#include "server/wire/responses/items.h"
#include "server/wire/responses/objects.h"
#include "server/wire/responses/request.h"
#include "server/wire/token_estimate.h"
#include "server/wire/usage.h"

namespace reprise::server::responses {
namespace {

// What the items of a response come to.
struct Output {
  std::string text;
  int64_t tokens = 0;  // An estimate.
  bool calls_tools = false;
  bool searched_web = false;
  bool tied_to_prompt = false;  // By a refusal, or by the probabilities of its tokens.
  bool streamable = true;       // Events can be made for all of it.
  std::string flaw;
};

// Whether `parts` is absent or a list, and each is of `type` and has its text.
bool AreTexts(const JsonValue& parts, absl::string_view type) {
  bool sound = !parts.present() || parts.is(JsonType::kArray);
  for (const JsonValue& part : parts) {
    sound = sound && part["type"].text == type && part["text"].is(JsonType::kString);
  }
  return sound;
}

void ReadMessage(const JsonValue& message, Output& output) {
  output.streamable &= message["content"].is(JsonType::kArray);
  if (!output.text.empty()) output.text += "\n\n";
  for (const JsonValue& part : message["content"]) {
    const bool refusal = part["type"].text == "refusal";
    const JsonValue& text = part[refusal ? "refusal" : "text"];
    absl::StrAppend(&output.text, text.text);
    output.tied_to_prompt |= refusal || !part["logprobs"].empty();
    output.streamable &=
        text.is(JsonType::kString) && (refusal || part["type"].text == "output_text");
  }
}

Output ReadOutput(const JsonValue& items) {
  Output output;
  for (const JsonValue& item : items) {
    switch (RoleOf(item["type"].text)) {
      case ItemRole::kMessage:
        ReadMessage(item, output);
        break;
      case ItemRole::kReasoning:
        output.streamable &= AreTexts(item["summary"], "summary_text") &&
                             AreTexts(item["content"], "reasoning_text");
        break;
      case ItemRole::kClientCall:
        output.calls_tools = true;
        output.tokens +=
            EstimateTokens(item["arguments"].text) + EstimateTokens(item["input"].text);
        break;
      case ItemRole::kSearch:
        output.searched_web |= item["type"].text == "web_search_call";
        break;
      case ItemRole::kUnknown:
        output.flaw = "holds an item that cannot be replayed";
        break;
    }
    const JsonValue& status = item["status"];
    if (status.text == "incomplete" || status.text == "failed") {
      output.flaw = absl::StrCat("holds an item with the status ", status.text);
    }
  }
  output.tokens += EstimateTokens(output.text);
  return output;
}

std::string FlawOf(const JsonValue& root, const Output& output) {
  if (root["status"].text != "completed") {
    const absl::string_view reason = root["incomplete_details"]["reason"].text;
    return absl::StrCat("is not completed", reason.empty() ? "" : ": ", reason);
  }
  // A stored prompt can bring tools that the request did not show.
  if (!AreFreeOfEffects(root["tools"])) return "comes from a tool that may have effects";
  if (!output.flaw.empty()) return output.flaw;
  return absl::StripAsciiWhitespace(output.text).empty() && !output.calls_tools ? "is empty" : "";
}

void AppendMember(absl::string_view key, absl::string_view json, std::string& out) {
  absl::StrAppend(&out, ",", Quoted(key), ":", Minified(json));
}

std::string EstimatedUsage(const Usage& usage) {
  return absl::StrFormat(
      R"({"input_tokens":%d,"input_tokens_details":{"cached_tokens":0,"cache_write_tokens":0},)"
      R"("output_tokens":%d,"output_tokens_details":{"reasoning_tokens":0},"total_tokens":%d})",
      usage.input_tokens, usage.output_tokens, usage.input_tokens + usage.output_tokens);
}

std::string StoredForm(const JsonValue& root, const ParsedRequest& request, const Usage& usage) {
  std::string body = absl::StrCat(R"({"id":")", PlainIdOf(root), "\"\n");
  std::string others;
  for (const JsonValue& member : root) {
    if (IsEchoed(member.key)) {
      AppendMember(member.key, Unset(member, request.echoed), body);
      body += '\n';
    } else if (member.key != "id" && member.key != "usage" && member.key != "output") {
      AppendMember(member.key, member.raw, others);
    }
  }
  body += others;
  const JsonValue& counted = root["usage"];
  AppendMember("usage",
               counted.is(JsonType::kObject) ? WithoutCost(counted) : EstimatedUsage(usage), body);
  body += R"(,"output":[)";
  absl::string_view separator;
  for (const JsonValue& item : root["output"]) {
    absl::StrAppend(&body, std::exchange(separator, ","), "\n", R"({"id":")", PlainIdOf(item),
                    R"(","type":)", Quoted(item["type"].text));
    for (const JsonValue& member : item) {
      if (member.key != "id" && member.key != "type") AppendMember(member.key, member.raw, body);
    }
    body += '}';
  }
  body += "\n]}";
  return body;
}

}  // namespace

absl::StatusOr<ParsedAnswer> ReadResponse(absl::string_view json, const ParsedRequest& request) {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(json);
  if (!document.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("the answer ", document.status().message()));
  }
  const JsonValue& root = document->root();
  if (root["error"].present()) return absl::InvalidArgumentError("the answer is an error");
  if (root["object"].text == "response.input_tokens") {
    return ParsedAnswer{.flaw = "is only a count of tokens"};
  }
  if (!root["output"].is(JsonType::kArray)) {
    return absl::InvalidArgumentError("the answer has no output");
  }

  Output output = ReadOutput(root["output"]);
  ParsedAnswer answer;
  answer.flaw = FlawOf(root, output);
  answer.exact_only = output.calls_tools || output.tied_to_prompt || root["moderation"].present();
  const bool fits_an_event = JsonDocument::Parse(absl::StrCat(R"({"response":)", json, "}")).ok();
  if (!output.streamable || !fits_an_event) answer.replay_form = ReplayForm::kPlainOnly;
  answer.from_web_search = output.searched_web;
  answer.text = std::move(output.text);

  const JsonValue& usage = root["usage"];
  const int64_t input_tokens = TokenCount(usage["input_tokens"]);
  const int64_t output_tokens = TokenCount(usage["output_tokens"]);
  answer.usage_is_estimated = output_tokens == 0;
  answer.usage.input_tokens = input_tokens > 0 ? input_tokens : request.input_tokens;
  answer.usage.output_tokens = output_tokens > 0 ? output_tokens : output.tokens;
  const JsonValue& details = usage["input_tokens_details"];
  PromptCacheUse& cache = answer.prompt_cache;
  cache.read = std::min(TokenCount(details["cached_tokens"]), answer.usage.input_tokens);
  cache.written =
      std::min(TokenCount(details["cache_write_tokens"]), answer.usage.input_tokens - cache.read);
  answer.body = StoredForm(root, request, answer.usage);
  return answer;
}

std::string ResponseOfText(absl::string_view model, absl::string_view text, int64_t created) {
  return absl::StrFormat(
      R"({"id":"","object":"response","created_at":%d,"status":"completed","model":%s,)"
      R"("error":null,"incomplete_details":null,"instructions":null,"metadata":{},)"
      R"("previous_response_id":null,"parallel_tool_calls":true,"temperature":null,"top_p":null,)"
      R"("tool_choice":"auto","tools":[],"output":[{"type":"message","role":"assistant",)"
      R"("status":"completed","content":[{"type":"output_text","text":%s,"annotations":[],)"
      R"("logprobs":[]}]}]})",
      created, Quoted(model), Quoted(text));
}

}  // namespace reprise::server::responses
