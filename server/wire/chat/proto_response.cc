#include "server/wire/chat/proto_response.h"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"

namespace reprise::server::chat {
namespace {

constexpr size_t kMaxHeldBytes = size_t{16} << 20;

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

void ReadToolCall(const JsonValue& json, v1::ToolCall& call) {
  const bool custom = json["custom"].present();
  const JsonValue& tool = json[custom ? "custom" : "function"];
  const JsonValue& arguments = tool[custom ? "input" : "arguments"];
  call.set_id(TextOf(json["id"]));
  if (json["type"].text != "function") call.set_type(TextOf(json["type"]));
  call.set_name(TextOf(tool["name"]));
  // Some servers give the arguments as an object.
  call.set_arguments(std::string(arguments.is(JsonType::kObject) ? arguments.raw : arguments.text));
}

bool HasTypedField(absl::string_view key) {
  return key == "index" || key == "id" || key == "type" || key == "function" || key == "custom";
}

}  // namespace

// All of the call's extra fields so far, or nothing if this piece of it has none.
std::string AnswerReader::AddExtras(const JsonValue& call, Fields& extras) {
  bool added = false;
  for (const JsonValue& field : call) {
    if (HasTypedField(field.key) || !field.present()) continue;
    std::string& held = extras[std::string(field.key)];
    if (held != field.raw)
      bytes_ += sizeof(Fields::value_type) + field.key.size() + field.raw.size();
    held = std::string(field.raw);
    added = true;
  }
  std::string json;
  if (!added) return json;
  JsonObjectWriter object(json);
  for (const auto& [key, value] : extras) object.Raw(key, value);
  object.Close();
  return json;
}

absl::Status AnswerReader::ReadChoice(const JsonValue& json, int32_t place, v1::Choice& choice) {
  choice.set_index(Count(json["index"], place));
  choice.set_finish_reason(TextOf(json["finish_reason"]));
  const bool streamed = json["delta"].present();
  const JsonValue& source = json[streamed ? "delta" : "message"];
  v1::ChatMessage& message = *choice.mutable_message();
  message.set_role(TextOf(source["role"]));
  message.set_content(TextOf(source["content"]));
  if (source["refusal"].present()) message.set_refusal(TextOf(source["refusal"]));
  for (const JsonValue& piece : source["tool_calls"]) {
    Calls& calls = calls_[choice.index()];
    const std::optional<int32_t> number =
        streamed ? calls.numbers.Of(piece) : message.tool_calls_size();
    if (!number || bytes_ > kMaxHeldBytes) {
      return absl::UnavailableError("the upstream's answer has too many tool calls");
    }
    if (!calls.extras.contains(*number)) bytes_ += sizeof(Calls) + piece["id"].text.size();
    v1::ToolCall& call = *message.add_tool_calls();
    ReadToolCall(piece, call);
    call.set_index(*number);
    call.set_extra_json(AddExtras(piece, calls.extras[*number]));
  }
  return absl::OkStatus();
}

absl::Status AnswerReader::Read(absl::string_view json, v1::ChatResponse& response) {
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
    REPRISE_RETURN_IF_ERROR(ReadChoice(source, place, choice));
    if (choice.index() == 0) *response.mutable_content() += choice.message().content();
  }
  if (usage.present()) {
    response.mutable_usage()->set_input_tokens(Count(usage["prompt_tokens"]));
    response.mutable_usage()->set_output_tokens(Count(usage["completion_tokens"]));
  }
  return absl::OkStatus();
}

}  // namespace reprise::server::chat
