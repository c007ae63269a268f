#include "server/wire/responses/request.h"

#include <algorithm>
#include <array>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/canonical_writer.h"
#include "server/wire/errors.h"
#include "server/wire/forms.h"
#include "server/wire/matched_text.h"
#include "server/wire/responses/echo.h"
#include "server/wire/responses/items.h"
#include "server/wire/responses/objects.h"
#include "server/wire/token_estimate.h"

namespace reprise::server::responses {
namespace {

constexpr size_t kMaxModelBytes = 512;
constexpr int64_t kTokensPerItem = 4;  // Its role and delimiters.
constexpr size_t kUsualFormBytes = 128;
constexpr JsonValue kUserRole = {.type = JsonType::kString, .text = "user"};

// Any field not known to leave the answer alone is part of the scope.
bool IsHarmless(const JsonValue& field) {
  constexpr std::array<absl::string_view, 5> kFields = {"stream", "stream_options", "service_tier",
                                                        "store", "background"};
  const bool empty_list = field.is(JsonType::kArray) && field.empty();
  return !field.present() || std::ranges::find(kFields, field.key) != kFields.end() ||
         absl::StartsWith(field.key, "prompt_cache_") ||
         (empty_list && (field.key == "include" || field.key == "tools"));
}

absl::Status Check(const JsonValue& root) {
  const auto is_absent_or = [&root](absl::string_view key, JsonType type) {
    return !root[key].present() || root[key].is(type);
  };
  if (!is_absent_or("model", JsonType::kString) || root["model"].text.size() > kMaxModelBytes) {
    return InvalidField("model",
                        absl::StrCat("must be a string of at most ", kMaxModelBytes, " bytes"));
  }
  if (!root["model"].present() && !root["prompt"].present()) {
    return InvalidField("model", "is missing");
  }
  for (const char* key : {"stream", "store", "background"}) {
    if (!is_absent_or(key, JsonType::kBool)) return InvalidField(key, "must be true or false");
  }
  const JsonValue& input = root["input"];
  bool sound = is_absent_or("input", JsonType::kString) || input.is(JsonType::kArray);
  for (const JsonValue& item : input) {
    sound = sound && item.is(JsonType::kObject) && !item["content"].is(JsonType::kObject);
  }
  if (!sound) return InvalidField("input", "must be a string or an array of items");
  if (!input.present() && !root["prompt"].present() && !root["previous_response_id"].present()) {
    return InvalidField("input", "is missing");
  }
  return absl::OkStatus();
}

bool MustReachUpstream(const JsonValue& root) {
  bool effects = root["conversation"].present() || root["background"].is_true() ||
                 !AreFreeOfEffects(root["tools"]);
  for (const JsonValue& item : root["input"]) effects = effects || !AreFreeOfEffects(item["tools"]);
  return effects;
}

bool IsInputText(const JsonValue& part) {
  return part["type"].text == "input_text" && part["text"].is(JsonType::kString);
}

// Fills in the matched text, and has `writer` leave it out of the scope.
absl::Status ChooseText(const JsonValue& input, absl::string_view match, CanonicalWriter& writer,
                        ParsedRequest& request) {
  const JsonValue* question = input.is(JsonType::kString) ? &input : nullptr;
  bool ends_with_question = question != nullptr;
  for (const JsonValue& item : input) {
    ends_with_question = TypeOfInput(item) == "message" && item["role"].text == "user";
    if (ends_with_question) question = &item["content"];
  }
  CanonicalWriter::Members texts;
  if (question != nullptr) {
    if (question->is(JsonType::kString)) texts.push_back(question);
    for (const JsonValue& part : *question) {
      if (IsInputText(part)) texts.push_back(&part["text"]);
    }
  }
  REPRISE_RETURN_IF_ERROR(TakeMatchedText(texts, match, writer, request));
  request.exact_only |= !ends_with_question || texts.size() < question->size();
  return absl::OkStatus();
}

// One text part and nothing else means the same as its string. What comes with an earlier answer's
// text, such as its citations, is not shown to the model.
const JsonValue& Simplified(const JsonValue& content) {
  constexpr uint32_t kValuesInOneTextPart = 4;  // The array, the part, its type and its text.
  if (!content.is(JsonType::kArray) || content.size() != 1) return content;
  const JsonValue& part = *content.begin();
  const bool lone_text = part["type"].text == "output_text"
                             ? part["text"].is(JsonType::kString)
                             : content.extent == kValuesInOneTextPart && IsInputText(part);
  return lone_text ? part["text"] : content;
}

// The id of an item that carries all its content is only a name. Any other id stays in the scope,
// since it refers to something that the upstream holds.
// True if the item comes to no more than a role and a content.
bool WriteItem(const JsonValue& item, CanonicalWriter& writer, std::string& out) {
  const ItemRole role = RoleOf(TypeOfInput(item));
  const bool message = role == ItemRole::kMessage && item["content"].present();
  const bool whole = message || role == ItemRole::kClientCall || item["output"].present();
  bool plain = message;
  out += '(';
  for (const JsonValue* member : writer.SortedMembers(item)) {
    const bool idle = (whole && member->key == "id") || (message && member->key == "type") ||
                      (member->key == "status" && member->text == "completed");
    if (idle || !member->present()) continue;
    plain = plain && (member->key == "role" || member->key == "content");
    if (message && member->key == "content") {
      writer.WriteMember(member->key, Simplified(*member), out);
    } else if (member->key != "call_id") {
      writer.WriteMember(*member, out);
    } else if (role == ItemRole::kClientCall) {
      writer.WriteCallId(*member, out);
    } else {
      writer.WriteResultId(*member, out);
    }
  }
  out += ')';
  return plain;
}

int64_t TokensOf(const JsonValue& item) {
  int64_t tokens = kTokensPerItem + EstimateTokens(item["content"].text) +
                   EstimateTokens(item["arguments"].text) + EstimateTokens(item["output"].text);
  for (const JsonValue& part : item["content"]) tokens += EstimateTokens(part["text"].text);
  return tokens;
}

void WriteInput(const JsonValue& input, CanonicalWriter& writer, ParsedRequest& request) {
  std::string& scope = request.scope_form;
  if (input.is(JsonType::kString)) {  // As WriteItem would write the message that it stands for.
    const size_t begin = scope.size();
    scope += '(';
    writer.WriteMember("content", input, scope);
    writer.WriteMember("role", kUserRole, scope);
    scope += ')';
    NoteMessage(kUserRole.text, &input, begin, /*is_last=*/true, request);
    request.input_tokens += kTokensPerItem + EstimateTokens(input.text);
  }
  bool in_system_prompt = true;
  size_t left = input.size();
  for (const JsonValue& item : input) {
    --left;
    request.input_tokens += TokensOf(item);
    const absl::string_view role = item["role"].text;
    in_system_prompt = in_system_prompt && (role == "system" || role == "developer");
    const size_t begin = scope.size();
    const bool plain = WriteItem(item, writer, in_system_prompt ? request.family_form : scope);
    if (in_system_prompt) continue;
    NoteMessage(role, plain ? &Simplified(item["content"]) : nullptr, begin, left == 0, request);
  }
}

void WriteForms(const JsonValue& root, CanonicalWriter& writer, ParsedRequest& request) {
  request.family_form.reserve(kUsualFormBytes);
  request.scope_form.reserve(kUsualFormBytes);
  for (const JsonValue* field : writer.SortedMembers(root)) {
    if (IsHarmless(*field)) continue;
    if (field->key == "input") {
      WriteInput(*field, writer, request);
    } else if (field->key == "model" || field->key == "instructions") {
      writer.WriteMember(*field, request.family_form);
    } else if (field->key == "user" || field->key == "safety_identifier") {
      writer.WriteMember(*field, request.user_form);
    } else if (field->key != "metadata" || !field->is(JsonType::kObject)) {
      writer.WriteMember(*field, request.scope_form);
    } else if (const JsonValue& user = (*field)["user_id"]; user.present()) {
      writer.WriteMember(user, request.user_form);
    }
  }
}

}  // namespace

bool AreFreeOfEffects(const JsonValue& tools) {
  constexpr std::array<absl::string_view, 5> kTypes = {"function", "custom", "namespace",
                                                       "apply_patch", "file_search"};
  for (const JsonValue& tool : tools) {
    const absl::string_view type = tool["type"].text;
    if (std::ranges::find(kTypes, type) == kTypes.end() && !absl::StartsWith(type, "web_search")) {
      return false;
    }
  }
  return true;
}

absl::string_view TypeOfInput(const JsonValue& item) {
  if (item["type"].present()) return item["type"].text;
  return item["role"].present() ? "message" : "item_reference";
}

absl::StatusOr<ParsedRequest> ParseRequest(absl::string_view body, absl::string_view match) {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(body);
  if (!document.ok()) {
    return absl::InvalidArgumentError(
        absl::StrCat("the request body ", document.status().message()));
  }
  const JsonValue& root = document->root();
  REPRISE_RETURN_IF_ERROR(Check(root));

  ParsedRequest request;
  request.model = std::string(root["model"].text);
  request.temperature = root["temperature"].number().value_or(request.temperature);
  request.input_tokens =
      EstimateTokens(root["tools"].raw) + EstimateTokens(root["instructions"].text);
  request.bypass = MustReachUpstream(root);
  const absl::string_view answer_type = root["text"]["format"]["type"].text;
  request.wants_json = answer_type == "json_object" || answer_type == "json_schema";
  request.stream = root["stream"].is_true();
  request.needs_receipt = root["store"].raw != "false";
  request.echoed = EchoesOf(root);

  CanonicalWriter writer;
  REPRISE_RETURN_IF_ERROR(ChooseText(root["input"], match, writer, request));
  request.exact_only |= root["moderation"].present();  // Its verdict is on these very words.
  WriteForms(root, writer, request);
  // These messages open nothing if they follow turns that the upstream holds.
  if (root["previous_response_id"].present()) request.opening_turns = 0;
  if (writer.gave_up()) {  // Only the same bytes are then the same request.
    request.scope_form = absl::StrCat("!", body);
    request.exact_only = true;
    request.history.clear();
    request.question.reset();
  }
  return request;
}

absl::StatusOr<std::string> WithoutDelivery(absl::string_view body) {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(body);
  if (!document.ok()) return document.status();
  const JsonValue& root = document->root();
  if (!root["input"].present() && !root["prompt"].present()) {
    return absl::InvalidArgumentError("has no input");
  }
  const JsonValue& user = root["metadata"]["user_id"];
  const std::string metadata = user.present() ? absl::StrCat(R"({"user_id":)", user.raw, "}") : "";
  return Minified(Changed(root, {{"stream", ""}, {"stream_options", ""}, {"metadata", metadata}}));
}

}  // namespace reprise::server::responses
