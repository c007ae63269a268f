#include "server/wire/chat/request.h"

#include <cstdint>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/canonical_writer.h"
#include "server/wire/chat/scope_forms.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"
#include "server/wire/matched_text.h"
#include "server/wire/request_body.h"
#include "server/wire/token_estimate.h"

namespace reprise::server::chat {
namespace {

constexpr int64_t kTokensPerMessage = 4;  // Its role and delimiters.

bool IsAbsentOr(const JsonValue& value, JsonType type) {
  return !value.present() || value.is(type);
}

absl::Status CheckMessage(const JsonValue& message, int index) {
  const auto field = [index](absl::string_view name) {
    return absl::StrCat("messages[", index, "]", name);
  };
  if (!message.is(JsonType::kObject)) return InvalidField(field(""), "must be an object");
  if (message["role"].text.empty()) return InvalidField(field(".role"), "must name a role");
  const JsonValue& content = message["content"];
  if (!IsAbsentOr(content, JsonType::kString) && !content.is(JsonType::kArray)) {
    return InvalidField(field(".content"), "must be a string or an array of parts");
  }
  return absl::OkStatus();
}

absl::Status Check(const JsonValue& root) {
  if (!IsAbsentOr(root["stream_options"], JsonType::kObject)) {
    return InvalidField("stream_options", "must be an object");
  }
  const JsonValue& messages = root["messages"];
  if (!messages.is(JsonType::kArray) || messages.empty()) {
    return InvalidField("messages", "must be an array of at least one message");
  }
  int index = 0;
  for (const JsonValue& message : messages) REPRISE_RETURN_IF_ERROR(CheckMessage(message, index++));
  return absl::OkStatus();
}

// The strings that make up a message's content, in order.
CanonicalWriter::Members TextsOf(const JsonValue& content) {
  if (content.is(JsonType::kString)) return {&content};
  CanonicalWriter::Members texts;
  for (const JsonValue& part : content) {
    if (IsTextPart(part)) texts.push_back(&part["text"]);
  }
  return texts;
}

// Fills in the matched text, and has `writer` leave it out of the scope.
absl::Status ChooseText(const JsonValue& messages, absl::string_view match, CanonicalWriter& writer,
                        ParsedRequest& request) {
  const JsonValue* question = nullptr;
  bool ends_with_question = false;
  for (const JsonValue& message : messages) {
    ends_with_question = message["role"].text == "user";
    if (ends_with_question) question = &message["content"];
  }
  const auto texts = question == nullptr ? CanonicalWriter::Members() : TextsOf(*question);

  REPRISE_RETURN_IF_ERROR(TakeMatchedText(texts, match, writer, request));
  request.exact_only |= !ends_with_question || texts.size() < question->size();
  return absl::OkStatus();
}

int64_t EstimateInput(const JsonValue& root) {
  int64_t tokens = EstimateTokens(root["tools"].raw);
  for (const JsonValue& message : root["messages"]) {
    tokens += kTokensPerMessage + EstimateTokens(message["tool_calls"].raw);
    for (const JsonValue* string : TextsOf(message["content"])) {
      tokens += EstimateTokens(string->text);
    }
  }
  return tokens;
}

// Whether the upstream is to judge, measure or repeat the prompt's very words.
bool AsksAboutPrompt(const JsonValue& root) {
  return root["moderation"].present() || root["prompt_logprobs"].present() ||
         root["return_token_ids"].is_true() || root["echo"].is_true();
}

TextEdit AskForUsage(absl::string_view body, const JsonValue& root) {
  const auto replace = [body](const JsonValue& value, absl::string_view text) {
    return TextEdit{static_cast<size_t>(value.raw.data() - body.data()), value.raw.size(), text};
  };
  const auto prepend = [body](const JsonValue& object, absl::string_view text) {
    return TextEdit{static_cast<size_t>(object.raw.data() - body.data()) + 1, 0, text};
  };
  const JsonValue& options = root["stream_options"];
  if (options.is(JsonType::kMissing)) {
    return prepend(root, R"("stream_options":{"include_usage":true},)");
  }
  if (options.empty()) return replace(options, R"({"include_usage":true})");
  const JsonValue& asked = options["include_usage"];
  return asked.is(JsonType::kMissing) ? prepend(options, R"("include_usage":true,)")
                                      : replace(asked, "true");
}

}  // namespace

absl::StatusOr<ParsedRequest> ParseChatRequest(absl::string_view body, absl::string_view match,
                                               Forms forms) {
  REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, ParseRequestBody(body));
  const JsonValue& root = document.root();
  REPRISE_RETURN_IF_ERROR(Check(root));

  ParsedRequest request;
  request.model = std::string(root["model"].text);
  request.temperature = root["temperature"].number().value_or(request.temperature);
  request.input_tokens = EstimateInput(root);
  const absl::string_view answer_type = root["response_format"]["type"].text;
  request.wants_json = answer_type == "json_object" || answer_type == "json_schema";
  request.searches_web = root["web_search_options"].present();
  request.stream = root["stream"].is_true();
  request.include_usage = root["stream_options"]["include_usage"].is_true() ||
                          root["usage"]["include"].is_true();  // OpenRouter's way to ask.
  if (request.stream && !request.include_usage) request.ask_for_usage = AskForUsage(body, root);

  CanonicalWriter writer;
  REPRISE_RETURN_IF_ERROR(ChooseText(root["messages"], match, writer, request));
  request.exact_only |= AsksAboutPrompt(root);
  WriteForms(root, forms, writer, request);
  if (writer.gave_up()) {  // Only the same bytes are then the same request.
    request.scope_form = absl::StrCat("!", body);
    request.exact_only = true;
    request.history.clear();
    request.question.reset();
  }
  return request;
}

}  // namespace reprise::server::chat
