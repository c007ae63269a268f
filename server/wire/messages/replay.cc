#include "server/wire/messages/replay.h"

#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/answer_id.h"
#include "server/wire/json.h"
#include "server/wire/sse.h"
#include "server/wire/usage.h"

namespace reprise::server::messages {
namespace {

absl::StatusOr<JsonDocument> ParseMessage(absl::string_view message) {
  absl::StatusOr<JsonDocument> document = JsonDocument::Parse(message);
  if (document.ok() && document->root()["content"].is(JsonType::kArray)) return document;
  return absl::DataLossError("the held answer is not a message");
}

// A message, or an event that holds one or its usage, for a caller who did not pay for it.
std::string Renewed(const JsonValue& source, absl::string_view id) {
  std::string json;
  JsonObjectWriter object(json);
  for (const JsonValue& field : source) {
    if (field.key == "id") {
      object.Text(field.key, id);
    } else if (field.key == "usage") {
      object.Raw(field.key, WithoutCost(field));
    } else if (field.key == "message" && source["type"].text == "message_start") {
      object.Raw(field.key, Renewed(field, id));
    } else {
      object.Copy(field);
    }
  }
  object.Close();
  return json;
}

// `members` is empty, or starts with a comma.
void AddEvent(std::string& stream, absl::string_view type, absl::string_view members = {}) {
  AppendJsonEvent(stream, absl::StrCat(R"({"type":")", type, "\"", members, "}"), type);
}

bool SaysHowItEnded(absl::string_view field) {
  return field == "stop_reason" || field == "stop_sequence" || field == "stop_details";
}

std::string Opening(const JsonValue& message, absl::string_view id) {
  std::string json;
  JsonObjectWriter object(json);
  object.Text("id", id);
  for (const JsonValue& field : message) {
    if (field.key == "content") {
      object.Raw(field.key, "[]");
    } else if (SaysHowItEnded(field.key) || field.key == "context_management") {
      object.Raw(field.key, "null");
    } else if (field.key == "usage") {
      JsonObjectWriter usage(object.Key(field.key));
      for (const JsonValue& count : field) {
        if (count.key != "output_tokens" && !absl::StartsWith(count.key, "cost")) usage.Copy(count);
      }
      usage.Raw("output_tokens", "0");
      usage.Close();
    } else if (field.key != "id") {
      object.Copy(field);
    }
  }
  object.Close();
  return absl::StrCat(R"(,"message":)", json);
}

std::string Ending(const JsonValue& message) {
  std::string members = R"(,"delta":)";
  JsonObjectWriter delta(members);
  for (const JsonValue& field : message) {
    if (SaysHowItEnded(field.key)) delta.Copy(field);
  }
  delta.Close();
  if (const JsonValue& usage = message["usage"]; usage.present()) {
    absl::StrAppend(&members, R"(,"usage":)", WithoutCost(usage));
  }
  if (const JsonValue& edits = message["context_management"]; edits.present()) {
    absl::StrAppend(&members, R"(,"context_management":)", edits.raw);
  }
  return members;
}

// What `field` holds as its block starts. Nothing if it is whole by then, and needs no delta.
std::optional<absl::string_view> StartOf(absl::string_view block_type, const JsonValue& field) {
  const bool is_string = field.is(JsonType::kString);
  if (block_type == "text") {
    if (field.key == "text" && is_string) return R"("")";
    if (field.key == "citations" && field.is(JsonType::kArray)) return "[]";
  } else if (block_type == "thinking") {
    if ((field.key == "thinking" || field.key == "signature") && is_string) return R"("")";
  } else if (block_type == "compaction") {
    if (field.key == "content" || field.key == "encrypted_content") return "null";
  } else if (block_type == "tool_use" || block_type == "server_tool_use" ||
             block_type == "mcp_tool_use") {
    if (field.key == "input" && field.is(JsonType::kObject)) return "{}";
  }
  return std::nullopt;
}

std::vector<std::string> DeltasOf(const JsonValue& block) {
  const absl::string_view type = block["type"].text;
  const auto streamed = [&](absl::string_view key) {
    return StartOf(type, block[key]).has_value();
  };
  std::vector<std::string> deltas;
  const auto add = [&deltas](absl::string_view kind, absl::string_view key,
                             absl::string_view json) {
    deltas.push_back(absl::StrCat(R"({"type":")", kind, R"(_delta",")", key, R"(":)", json, "}"));
  };
  if (streamed("citations")) {
    for (const JsonValue& citation : block["citations"]) add("citations", "citation", citation.raw);
  }
  for (const char* key : {"text", "thinking", "signature"}) {
    if (streamed(key) && !block[key].is_blank()) add(key, key, block[key].raw);
  }
  if (streamed("input")) {
    std::string input;
    AppendJsonString(input, block["input"].empty() ? "" : block["input"].raw);
    add("input_json", "partial_json", input);
  }
  if (type == "compaction") {
    JsonObjectWriter delta(deltas.emplace_back());
    delta.Text("type", "compaction_delta");
    for (const JsonValue& field : block) {
      if (StartOf(type, field)) delta.Copy(field);
    }
    delta.Close();
  }
  return deltas;
}

void AddBlock(std::string& stream, const JsonValue& block, int position) {
  const std::string index = absl::StrCat(R"(,"index":)", position);
  const absl::string_view type = block["type"].text;
  std::string start = absl::StrCat(index, R"(,"content_block":)");
  JsonObjectWriter object(start);
  for (const JsonValue& field : block) {
    object.Raw(field.key, StartOf(type, field).value_or(field.raw));
  }
  object.Close();
  AddEvent(stream, "content_block_start", start);
  for (const std::string& delta : DeltasOf(block)) {
    AddEvent(stream, "content_block_delta", absl::StrCat(index, R"(,"delta":)", delta));
  }
  AddEvent(stream, "content_block_stop", index);
}

class SharingEditor final : public StreamEditor {
 public:
  explicit SharingEditor(std::string id) : id_(std::move(id)) {}

  std::string Edit(absl::string_view events) override {
    std::string edited;
    ForEachEvent(events, [&](const SseEvent& event) { EditEvent(event, edited); });
    return edited;
  }

 private:
  void EditEvent(const SseEvent& event, std::string& out) const {
    if (absl::StrContains(event.data, "message_")) {
      const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(event.data);
      const absl::string_view type = document.ok() ? document->root()["type"].text : "";
      if (type == "message_start" || type == "message_delta") {
        AppendJsonEvent(out, Renewed(document->root(), id_), event.name);
        return;
      }
    }
    absl::StrAppend(&out, event.raw);
  }

  const std::string id_;
};

}  // namespace

absl::StatusOr<std::string> ReplayPlain(absl::string_view message, absl::string_view id) {
  if (!MayStateCost(message)) {
    if (std::optional<std::string> copy = WithLeadingId(message, id)) return *std::move(copy);
  }
  REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, ParseMessage(message));
  return Renewed(document.root(), id);
}

absl::StatusOr<std::string> ReplayStream(absl::string_view message, absl::string_view id) {
  REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, ParseMessage(message));
  const JsonValue& root = document.root();
  std::string stream;
  AddEvent(stream, "message_start", Opening(root, id));
  int position = 0;
  for (const JsonValue& block : root["content"]) AddBlock(stream, block, position++);
  AddEvent(stream, "message_delta", Ending(root));
  AddEvent(stream, "message_stop");
  return stream;
}

std::unique_ptr<StreamEditor> NewSharingEditor(std::string id) {
  return std::make_unique<SharingEditor>(std::move(id));
}

}  // namespace reprise::server::messages
