#include "server/wire/chat/proto_response.h"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"

namespace reprise::server::chat {
namespace {

int32_t Count(const JsonValue& value, int32_t otherwise = 0) {
  constexpr double kLargest = std::numeric_limits<int32_t>::max();
  return static_cast<int32_t>(std::clamp(value.number().value_or(otherwise), 0.0, kLargest));
}

// A string, or the text parts of a list.
std::string TextOf(const JsonValue& value) {
  std::string text(value.text);
  for (const JsonValue& part : value) absl::StrAppend(&text, part["text"].text);
  return text;
}

void ReadToolCall(const JsonValue& json, int32_t place, v1::ToolCall& call) {
  const JsonValue& function = json["function"];
  const JsonValue& arguments = function["arguments"];
  call.set_index(Count(json["index"], place));
  call.set_id(TextOf(json["id"]));
  call.set_name(TextOf(function["name"]));
  // Some servers give the arguments as an object.
  call.set_arguments(std::string(arguments.is(JsonType::kObject) ? arguments.raw : arguments.text));
}

void ReadChoice(const JsonValue& json, int32_t place, v1::Choice& choice) {
  choice.set_index(Count(json["index"], place));
  choice.set_finish_reason(TextOf(json["finish_reason"]));
  const JsonValue& source = json["delta"].present() ? json["delta"] : json["message"];
  v1::ChatMessage& message = *choice.mutable_message();
  message.set_role(TextOf(source["role"]));
  message.set_content(TextOf(source["content"]));
  if (source["refusal"].present()) message.set_refusal(TextOf(source["refusal"]));
  for (const JsonValue& call : source["tool_calls"]) {
    const int32_t call_place = message.tool_calls_size();
    ReadToolCall(call, call_place, *message.add_tool_calls());
  }
}

}  // namespace

absl::Status ReadAnswer(absl::string_view json, v1::ChatResponse& response) {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(json);
  if (!document.ok()) {
    return absl::UnavailableError(
        absl::StrCat("the upstream's answer ", document.status().message()));
  }
  const JsonValue& root = document->root();
  const JsonValue& usage = root["usage"];
  if (root["error"].present() || !(root["choices"].is(JsonType::kArray) || usage.present())) {
    return absl::UnavailableError(
        ErrorMessage(json).value_or("the upstream's answer is not a chat completion"));
  }
  response.set_id(TextOf(root["id"]));
  response.set_model(TextOf(root["model"]));
  for (const JsonValue& source : root["choices"]) {
    const int32_t place = response.choices_size();
    v1::Choice& choice = *response.add_choices();
    ReadChoice(source, place, choice);
    if (choice.index() == 0) *response.mutable_content() += choice.message().content();
  }
  if (usage.present()) {
    response.mutable_usage()->set_input_tokens(Count(usage["prompt_tokens"]));
    response.mutable_usage()->set_output_tokens(Count(usage["completion_tokens"]));
  }
  return absl::OkStatus();
}

}  // namespace reprise::server::chat
