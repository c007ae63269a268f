#include "server/wire/messages/request.h"

#include <algorithm>
#include <array>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/canonical_writer.h"
#include "server/wire/errors.h"
#include "server/wire/forms.h"
#include "server/wire/json.h"
#include "server/wire/matched_text.h"
#include "server/wire/request_body.h"
#include "server/wire/token_estimate.h"

namespace reprise::server::messages {
namespace {

constexpr int64_t kTokensPerMessage = 4;  // Its role and delimiters.
constexpr size_t kUsualFormBytes = 128;

absl::Status CheckMessages(const JsonValue& messages) {
  if (!messages.is(JsonType::kArray) || messages.empty()) {
    return InvalidField("messages", "must be an array of at least one message");
  }
  int index = 0;
  for (const JsonValue& message : messages) {
    const JsonValue& content = message["content"];
    if (message["role"].text.empty() ||
        !(content.is(JsonType::kString) || content.is(JsonType::kArray))) {
      return InvalidField(absl::StrCat("messages[", index, "]"), "must have a role and content");
    }
    ++index;
  }
  return absl::OkStatus();
}

// Whether the caller runs the tool, or the upstream does and only reads. A type ends in a date.
bool LeavesUpstreamUnchanged(const JsonValue& tool) {
  constexpr std::array<absl::string_view, 11> kTypes = {
      "custom", "bash_",       "text_editor_", "computer_",    "browser_", "memory_",
      "wait_",  "web_search_", "web_fetch_",   "tool_search_", "advisor_"};
  const absl::string_view type = tool["type"].text;
  return type.empty() ||
         std::ranges::any_of(kTypes, [type](auto start) { return absl::StartsWith(type, start); });
}

// Whether the request acts on something that the upstream keeps, or names an earlier response.
bool NeedsUpstream(const JsonValue& root) {
  for (const JsonValue& field : root) {
    if (field.key == "tools") {
      for (const JsonValue& tool : field) {
        if (!LeavesUpstreamUnchanged(tool)) return true;
      }
    } else if (field.key == "container" || field.key == "mcp_servers" || field.key == "thread" ||
               field.key == "diagnostics" || field.key == "fallback_credit_token") {
      if (!field.is_blank()) return true;
    }
  }
  return false;
}

bool IsTextBlock(const JsonValue& block) {
  return block["type"].text == "text" && block["text"].is(JsonType::kString);
}

// The strings that make up a message's content, in order.
CanonicalWriter::Members TextsOf(const JsonValue& content) {
  if (content.is(JsonType::kString)) return {&content};
  CanonicalWriter::Members texts;
  for (const JsonValue& block : content) {
    if (IsTextBlock(block)) texts.push_back(&block["text"]);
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

bool ShapesAnswer(const JsonValue& member) {
  return member.present() && member.key != "cache_control";
}

int CountShaping(const JsonValue& object) {
  int count = 0;
  for (const JsonValue& member : object) count += ShapesAnswer(member) ? 1 : 0;
  return count;
}

// One text block and nothing else means the same as its string.
const JsonValue& Simplified(const JsonValue& content) {
  if (!content.is(JsonType::kArray) || content.size() != 1) return content;
  const JsonValue& block = *content.begin();
  return CountShaping(block) == 2 && IsTextBlock(block) ? block["text"] : content;
}

// Whether the answer may hold signed thinking, which fits only the very turns that led to it.
bool MayThink(const JsonValue& root) {
  if (root["thinking"].present()) return root["thinking"]["type"].text != "disabled";
  for (const JsonValue& message : root["messages"]) {
    for (const JsonValue& block : message["content"]) {
      if (block["signature"].present()) return true;
    }
  }
  return false;
}

// Writes a request's forms. Any field not known to leave the answer alone is part of the scope.
class FormWriter {
 public:
  FormWriter(const JsonValue& root, CanonicalWriter& writer, ParsedRequest& request)
      : root_(root), writer_(writer), request_(request), exact_turns_(MayThink(root)) {}

  void Write() {
    request_.family_form.reserve(kUsualFormBytes);
    request_.scope_form.reserve(kUsualFormBytes);
    for (const JsonValue* field : writer_.SortedMembers(root_)) {
      const absl::string_view key = field->key;
      if (!ShapesAnswer(*field) || key == "stream" || key == "service_tier") continue;
      if (key == "model") {
        writer_.WriteMember(*field, request_.family_form);
      } else if (key == "system") {
        WriteBlocks(Simplified(*field), request_.family_form += 'S');
      } else if (key == "messages") {
        WriteMessages(*field);
      } else if (key == "tools") {
        WriteBlocks(*field, request_.scope_form += 'T');
      } else if (key == "metadata" && field->is(JsonType::kObject)) {
        WriteUser(*field);
      } else {
        writer_.WriteMember(*field, request_.scope_form);
      }
    }
  }

 private:
  void WriteUser(const JsonValue& metadata) {
    for (const JsonValue* member : writer_.SortedMembers(metadata)) {
      if (member->key == "user_id" && member->present()) {
        writer_.WriteMember(*member, request_.user_form);
      }
    }
  }

  void WriteMessages(const JsonValue& messages) {
    size_t left = messages.size();
    for (const JsonValue& message : messages) {
      const size_t begin = request_.scope_form.size();
      WriteBlocks(message, request_.scope_form);
      const bool is_last = --left == 0;
      const bool plain = CountShaping(message) == 2 && (is_last || !exact_turns_);
      NoteMessage(message["role"].text, plain ? &Simplified(message["content"]) : nullptr, begin,
                  is_last, request_);
    }
  }

  // Writes a message, a block or a tool, or a list of them. It descends only where the API has
  // blocks: in a tool's schema or input, a null or a field named cache_control is the caller's
  // data.
  void WriteBlocks(const JsonValue& value, std::string& out) {
    if (value.is(JsonType::kArray)) {
      out += '[';
      for (const JsonValue& element : value) WriteBlocks(element, out);
      out += ']';
    } else if (value.is(JsonType::kObject)) {
      out += '(';
      const absl::string_view type = value["type"].text;
      for (const JsonValue* member : writer_.SortedMembers(value)) {
        if (ShapesAnswer(*member)) WriteMember(type, *member, out);
      }
      out += ')';
    } else {
      writer_.Write(value, out);
    }
  }

  void WriteMember(absl::string_view block_type, const JsonValue& member, std::string& out) {
    if (member.key == "content" || member.key == "source") {
      WriteBlocks(Simplified(member), out += member.key == "content" ? 'C' : 'S');
    } else if (block_type == "tool_use" && member.key == "id" && !exact_turns_) {
      writer_.WriteCallId(member, out);
    } else if (block_type == "tool_result" && member.key == "tool_use_id") {
      writer_.WriteResultId(member, out);
    } else {
      writer_.WriteMember(member, out);
    }
  }

  const JsonValue& root_;
  CanonicalWriter& writer_;
  ParsedRequest& request_;
  const bool exact_turns_;  // No earlier turn may stand for another, nor a call's id be renumbered.
};

int64_t EstimateInput(const JsonValue& root) {
  int64_t tokens = EstimateTokens(root["tools"].raw);
  const auto add = [&tokens](const JsonValue& content) {
    for (const JsonValue* string : TextsOf(content)) tokens += EstimateTokens(string->text);
  };
  add(root["system"]);
  for (const JsonValue& message : root["messages"]) {
    tokens += kTokensPerMessage;
    add(message["content"]);
    for (const JsonValue& block : message["content"]) add(block["content"]);  // A tool's result.
  }
  return tokens;
}

}  // namespace

absl::StatusOr<ParsedRequest> ReadRequest(absl::string_view body, absl::string_view match) {
  REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, ParseRequestBody(body));
  const JsonValue& root = document.root();
  REPRISE_RETURN_IF_ERROR(CheckMessages(root["messages"]));

  ParsedRequest request;
  request.model = std::string(root["model"].text);
  request.temperature = root["temperature"].number().value_or(request.temperature);
  request.input_tokens = EstimateInput(root);
  request.bypass = NeedsUpstream(root);
  request.wants_json = root["output_config"]["format"]["type"].text == "json_schema";
  request.stream = root["stream"].is_true();

  CanonicalWriter writer;
  REPRISE_RETURN_IF_ERROR(ChooseText(root["messages"], match, writer, request));
  FormWriter(root, writer, request).Write();
  if (writer.gave_up()) {  // Only the same bytes are then the same request.
    request.scope_form = absl::StrCat("!", body);
    request.exact_only = true;
    request.history.clear();
    request.question.reset();
  }
  return request;
}

absl::StatusOr<std::string> WithoutStream(absl::string_view body) {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(body);
  if (!document.ok()) return document.status();
  if (document->root()["messages"].empty()) return absl::InvalidArgumentError("has no messages");
  std::string json;
  JsonObjectWriter object(json);
  for (const JsonValue& field : document->root()) {
    if (field.key != "stream") object.Copy(field);
  }
  object.Close();
  return json;
}

}  // namespace reprise::server::messages
