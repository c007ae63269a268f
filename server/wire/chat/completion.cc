#include "server/wire/chat/completion.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/wire/answer_id.h"
#include "server/wire/json.h"
#include "server/wire/token_estimate.h"
#include "server/wire/usage.h"

namespace reprise::server::chat {
namespace {

bool CallsTools(const JsonValue& message) {
  return !message["tool_calls"].empty() || !message["function_call"].empty();
}

std::string FlawOf(const JsonValue& choice) {
  const JsonValue& message = choice["message"];
  const absl::string_view reason = choice["finish_reason"].text;
  if (reason.empty()) return "has no finish_reason";
  if (!EndedNaturally(reason)) return absl::StrCat("ended with finish_reason ", reason);
  if (message["audio"].present()) return "holds audio, which expires at the upstream";
  const JsonValue& content = message["content"];
  const bool blank = absl::StripAsciiWhitespace(content.text).empty() && content.empty();
  return blank && message["refusal"].text.empty() && !CallsTools(message) ? "is empty" : "";
}

// Whether a content filter's results say that it found anything.
bool FoundAnything(const JsonValue& results) {
  for (const JsonValue& result : results) {
    const bool unsafe = result.key == "severity" && result.text != "safe";
    if (result.is_true() || unsafe || FoundAnything(result)) return true;
  }
  return false;
}

// Whether a completion or a choice says something of the prompt itself, such as its token ids or a
// moderator's verdict. Azure adds its filter's results to every answer, so a clean one is let by.
bool DescribesPrompt(const JsonValue& object) {
  for (const JsonValue& field : object) {
    if (field.is_blank()) continue;
    if (field.key == "prompt_filter_results" || field.key == "prompt_annotations") {
      if (FoundAnything(field)) return true;
    } else if (field.key == "moderation" || absl::StartsWith(field.key, "prompt")) {
      return true;
    }
  }
  return false;
}

// Signed reasoning is accepted again only after the very conversation that led to it.
bool HasSignedReasoning(const JsonValue& message) {
  for (const char* blocks : {"reasoning_details", "thinking_blocks"}) {
    for (const JsonValue& block : message[blocks]) {
      if (!block["signature"].is_blank()) return true;
    }
  }
  return false;
}

// Returns an estimate of the tokens that the choice took.
int64_t ReadChoice(const JsonValue& choice, ParsedAnswer& completion) {
  const JsonValue& message = choice["message"];
  const absl::string_view content = message["content"].text;
  const absl::string_view refusal = message["refusal"].text;
  absl::StrAppend(&completion.text, completion.text.empty() ? "" : "\n\n", content, refusal);
  completion.exact_only |= content.empty() || !refusal.empty() || CallsTools(message) ||
                           choice["logprobs"].present() || DescribesPrompt(choice) ||
                           HasSignedReasoning(message);
  // Servers stream a list of parts in different ways.
  if (!message["content"].empty()) completion.replay_form = ReplayForm::kPlainOnly;
  for (const JsonValue& annotation : message["annotations"]) {
    completion.from_web_search |= annotation["type"].text == "url_citation";
  }
  if (completion.flaw.empty()) completion.flaw = FlawOf(choice);

  int64_t tokens = EstimateTokens(content) + EstimateTokens(refusal) +
                   std::max(EstimateTokens(message["reasoning"].text),
                            EstimateTokens(message["reasoning_content"].text));
  for (const JsonValue& call : message["tool_calls"]) {
    tokens += EstimateTokens(call["function"].raw);
  }
  return tokens;
}

// Replaces the estimates in `completion` with what `usage` counts, under any server's names.
void ReadUsage(const JsonValue& usage, ParsedAnswer& completion) {
  const JsonValue& details = usage["prompt_tokens_details"];
  const int64_t read = std::max(
      {TokenCount(details["cached_tokens"]), TokenCount(usage["cached_tokens"]),
       TokenCount(usage["prompt_cache_hit_tokens"]), TokenCount(usage["cache_read_input_tokens"])});
  const int64_t written = std::max({TokenCount(details["cache_write_tokens"]),
                                    TokenCount(details["cache_creation_tokens"]),
                                    TokenCount(details["cache_creation_input_tokens"]),
                                    TokenCount(usage["cache_creation_input_tokens"])});
  int64_t input = TokenCount(usage["prompt_tokens"]);
  if (input < read + written) input += read + written;  // This server counts them apart.
  int64_t output = TokenCount(usage["completion_tokens"]);
  // Some servers count hidden reasoning only in the total. It is billed as output.
  if (input > 0 && output > 0) output = std::max(output, TokenCount(usage["total_tokens"]) - input);

  if (input > 0) completion.usage.input_tokens = input;
  if (output > 0) completion.usage.output_tokens = output;
  completion.usage_is_estimated = output == 0;
  completion.prompt_cache = {.read = read, .written = written};
}

std::string StoredForm(const JsonValue& root, const Usage& usage) {
  const bool has_usage = root["usage"].is(JsonType::kObject);

  std::string body;
  body.reserve(root.raw.size());
  JsonObjectWriter object(body);
  if (root[kStreamNote].present()) object.Copy(root[kStreamNote]);
  object.Text("id", PlainIdOf(root));
  for (const JsonValue& member : root) {
    if (member.key != "id" && member.key != kStreamNote && (has_usage || member.key != "usage")) {
      object.Copy(member);
    }
  }
  if (!has_usage) {
    absl::StrAppend(&object.Key("usage"), R"({"prompt_tokens":)", usage.input_tokens,
                    R"(,"completion_tokens":)", usage.output_tokens, R"(,"total_tokens":)",
                    usage.input_tokens + usage.output_tokens, "}");
  }
  object.Close();
  return body;
}

}  // namespace

Stage StageOf(absl::string_view message_field) {
  if (message_field == "content") return Stage::kContent;
  if (message_field == "refusal" || message_field == "annotations") return Stage::kAfterContent;
  if (message_field == "tool_calls" || message_field == "function_call") return Stage::kCalls;
  return Stage::kReasoning;
}

// OpenAI's reasons, and other servers' words for "stop".
bool EndedNaturally(absl::string_view reason) {
  constexpr std::array<absl::string_view, 7> kReasons = {
      "stop", "tool_calls", "function_call", "eos", "eos_token", "end_turn", "stop_sequence"};
  return std::ranges::find(kReasons, reason) != kReasons.end();
}

absl::StatusOr<ParsedAnswer> ReadCompletion(absl::string_view json, const ParsedRequest& request) {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(json);
  if (!document.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("the answer ", document.status().message()));
  }
  const JsonValue& root = document->root();
  const JsonValue& choices = root["choices"];
  if (root["error"].present()) return absl::InvalidArgumentError("the answer is an error");
  if (!choices.is(JsonType::kArray) || choices.empty()) {
    return absl::InvalidArgumentError("the answer has no choices");
  }

  ParsedAnswer completion{.usage = {.input_tokens = request.input_tokens},
                          .exact_only = DescribesPrompt(root)};
  for (const JsonValue& choice : choices) {
    if (choice["error"].present()) return absl::InvalidArgumentError("the answer holds an error");
    completion.usage.output_tokens += ReadChoice(choice, completion);
  }
  ReadUsage(root["usage"], completion);
  completion.from_web_search |= !root["citations"].empty() || !root["search_results"].empty();
  if (const absl::string_view only = root[kStreamNote]["only"].text; !only.empty()) {
    completion.replay_form = only == "stream" ? ReplayForm::kStreamOnly : ReplayForm::kPlainOnly;
  }
  completion.body = StoredForm(root, completion.usage);
  return completion;
}

std::string CompletionOfText(absl::string_view model, absl::string_view text, int64_t created) {
  std::string body =
      absl::StrCat(R"({"id":")", FreshCompletionId(), R"(","object":"chat.completion","created":)",
                   created, R"(,"model":)");
  AppendJsonString(body, model);
  body += R"(,"choices":[{"index":0,"message":{"role":"assistant","content":)";
  AppendJsonString(body, text);
  body += R"(},"finish_reason":"stop"}]})";
  return body;
}

std::string FreshCompletionId() { return FreshId("chatcmpl-"); }

}  // namespace reprise::server::chat
