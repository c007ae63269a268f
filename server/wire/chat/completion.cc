#include "server/wire/chat/completion.h"

#include <algorithm>
#include <array>
#include <optional>

#include "absl/random/random.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "server/wire/json.h"
#include "server/wire/token_estimate.h"

namespace reprise::server::chat {
namespace {

constexpr double kMaxTokens = 1e9;  // A larger count is a fault, and would swamp every statistic.

// OpenAI's reasons for an answer that ended of itself, and other servers' words for "stop".
bool EndedNaturally(absl::string_view reason) {
  constexpr std::array<absl::string_view, 7> kReasons = {
      "stop", "tool_calls", "function_call", "eos", "eos_token", "end_turn", "stop_sequence"};
  return std::ranges::find(kReasons, reason) != kReasons.end();
}

bool CallsTools(const JsonValue& message) {
  return !message["tool_calls"].empty() || !message["function_call"].empty();
}

std::string FlawOf(const JsonValue& choice) {
  const JsonValue& message = choice["message"];
  const absl::string_view reason = choice["finish_reason"].text;
  if (reason.empty()) return "has no finish_reason";
  if (!EndedNaturally(reason)) return absl::StrCat("ended with finish_reason ", reason);
  if (choice["error"].present()) return "holds an error";
  if (message["audio"].present()) return "holds audio, which expires at the upstream";
  const JsonValue& content = message["content"];
  const bool blank = absl::StripAsciiWhitespace(content.text).empty() && content.empty();
  return blank && message["refusal"].text.empty() && !CallsTools(message) ? "is empty" : "";
}

// Returns an estimate of the tokens that the choice took.
int64_t ReadChoice(const JsonValue& choice, ParsedAnswer& completion) {
  const JsonValue& message = choice["message"];
  const absl::string_view content = message["content"].text;
  const absl::string_view refusal = message["refusal"].text;
  absl::StrAppend(&completion.text, completion.text.empty() ? "" : "\n\n", content, refusal);
  completion.exact_only |=
      content.empty() || !refusal.empty() || CallsTools(message) || choice["logprobs"].present();
  if (completion.flaw.empty()) completion.flaw = FlawOf(choice);

  int64_t tokens = EstimateTokens(content) + EstimateTokens(refusal);
  for (const JsonValue& call : message["tool_calls"]) {
    tokens += EstimateTokens(call["function"].raw);
  }
  return tokens;
}

std::optional<int64_t> Count(const JsonValue& value) {
  const double count = value.number().value_or(0);
  if (count < 1 || count > kMaxTokens) return std::nullopt;
  return static_cast<int64_t>(count);
}

std::string StoredForm(const JsonValue& root, const Usage& usage) {
  const JsonValue& id = root["id"];
  const bool plain_id = id.raw.size() == id.text.size() + 2 && id.is(JsonType::kString);
  const bool has_usage = root["usage"].is(JsonType::kObject);

  std::string body;
  body.reserve(root.raw.size());
  JsonObjectWriter object(body);
  object.Text("id", plain_id ? id.text : "");
  for (const JsonValue& member : root) {
    if (member.key != "id" && (has_usage || member.key != "usage")) object.Copy(member);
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

  ParsedAnswer completion;
  int64_t output_tokens = 0;
  for (const JsonValue& choice : choices) output_tokens += ReadChoice(choice, completion);

  const JsonValue& usage = root["usage"];
  completion.usage.input_tokens = Count(usage["prompt_tokens"]).value_or(request.input_tokens);
  completion.usage.output_tokens = Count(usage["completion_tokens"]).value_or(output_tokens);
  completion.usage_is_estimated = !Count(usage["completion_tokens"]);
  completion.cached_input_tokens =
      std::min(Count(usage["prompt_tokens_details"]["cached_tokens"]).value_or(0),
               completion.usage.input_tokens);
  completion.body = StoredForm(root, completion.usage);
  return completion;
}

std::string CompletionOfText(absl::string_view model, absl::string_view text, int64_t created) {
  std::string body =
      absl::StrCat(kStoredPrefix, FreshCompletionId(), R"(","object":"chat.completion","created":)",
                   created, R"(,"model":)");
  AppendJsonString(body, model);
  body += R"(,"choices":[{"index":0,"message":{"role":"assistant","content":)";
  AppendJsonString(body, text);
  body += R"(},"finish_reason":"stop"}]})";
  return body;
}

std::string FreshCompletionId() {
  thread_local absl::InsecureBitGen random;
  return absl::StrCat("chatcmpl-", absl::Hex(random(), absl::kZeroPad16),
                      absl::Hex(random(), absl::kZeroPad16));
}

}  // namespace reprise::server::chat
