#include "server/wire/chat/replay.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/chat/completion.h"
#include "server/wire/json.h"

namespace reprise::server::chat {
namespace {

absl::StatusOr<JsonDocument> ParseCompletion(absl::string_view completion) {
  absl::StatusOr<JsonDocument> document = JsonDocument::Parse(completion);
  if (document.ok() && !document->root()["choices"].empty()) return document;
  return absl::DataLossError("the held answer is not a chat completion");
}

std::string WithId(const JsonValue& root, absl::string_view id, bool drop_usage) {
  std::string json;
  JsonObjectWriter object(json);
  if (!id.empty()) object.Text("id", id);
  for (const JsonValue& field : root) {
    const bool dropped = field.key == "id" ? !id.empty() : drop_usage && field.key == "usage";
    if (!dropped) object.Copy(field);
  }
  object.Close();
  return json;
}

void WriteToolCalls(const JsonValue& calls, std::string& out) {
  out += '[';
  int index = 0;
  for (const JsonValue& call : calls) {
    if (index > 0) out += ',';
    JsonObjectWriter object(out);
    object.Raw("index", absl::StrCat(index++));
    for (const JsonValue& field : call) {
      if (field.key != "index") object.Copy(field);
    }
    object.Close();
  }
  out += ']';
}

std::string Opening(const JsonValue& choice, absl::string_view index) {
  const bool has_text = choice["message"]["content"].is(JsonType::kString);
  return absl::StrCat(R"({"index":)", index, R"(,"delta":{"role":"assistant","content":)",
                      has_text ? R"("")" : "null", R"(},"finish_reason":null})");
}

std::string Message(const JsonValue& choice, absl::string_view index) {
  std::string json;
  JsonObjectWriter object(json);
  object.Raw("index", index);
  JsonObjectWriter delta(object.Key("delta"));
  for (const JsonValue& field : choice["message"]) {
    if (field.key == "tool_calls" && field.is(JsonType::kArray)) {
      WriteToolCalls(field, delta.Key(field.key));
    } else if (field.key != "role") {
      delta.Copy(field);
    }
  }
  delta.Close();
  if (choice["logprobs"].present()) object.Copy(choice["logprobs"]);
  object.Raw("finish_reason", "null");
  object.Close();
  return json;
}

std::string Ending(const JsonValue& choice, absl::string_view index) {
  std::string json;
  JsonObjectWriter object(json);
  object.Raw("index", index);
  object.Raw("delta", "{}");
  for (const JsonValue& field : choice) {
    if (field.key != "index" && field.key != "message" && field.key != "logprobs") {
      object.Copy(field);
    }
  }
  object.Close();
  return json;
}

// What every chunk begins with: an object that is still open.
std::string ChunkStart(const JsonValue& root, absl::string_view id) {
  std::string json;
  JsonObjectWriter object(json);
  object.Text("id", id);
  object.Text("object", "chat.completion.chunk");
  for (const JsonValue& field : root) {
    if (field.key != "id" && field.key != "object" && field.key != "choices" &&
        field.key != "usage") {
      object.Copy(field);
    }
  }
  return json;
}

}  // namespace

absl::StatusOr<std::string> ReplayPlain(absl::string_view completion, absl::string_view id) {
  if (absl::StartsWith(completion, kStoredPrefix)) {
    const size_t end = completion.find('"', kStoredPrefix.size());
    if (end != absl::string_view::npos && completion[end - 1] != '\\') {
      return absl::StrCat(kStoredPrefix, id, completion.substr(end));
    }
  }
  REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, ParseCompletion(completion));
  return WithId(document.root(), id, /*drop_usage=*/false);
}

absl::StatusOr<std::string> ReplayStream(absl::string_view completion, absl::string_view id,
                                         bool include_usage) {
  REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, ParseCompletion(completion));
  const JsonValue& root = document.root();
  const std::string start = ChunkStart(root, id);
  std::string stream;
  const auto add_chunk = [&](absl::string_view choice, absl::string_view usage = "null") {
    std::string chunk = absl::StrCat(start, R"(,"choices":[)", choice, "]");
    if (include_usage) absl::StrAppend(&chunk, R"(,"usage":)", usage);
    chunk += '}';
    // In JSON a line break can only be spacing, and simple clients read one line an event.
    std::erase_if(chunk, [](char c) { return c == '\n' || c == '\r'; });
    AppendSseEvent(stream, chunk);
  };

  int position = 0;
  for (const JsonValue& choice : root["choices"]) {
    const std::string index = choice["index"].is(JsonType::kNumber)
                                  ? std::string(choice["index"].raw)
                                  : absl::StrCat(position);
    ++position;
    add_chunk(Opening(choice, index));
    add_chunk(Message(choice, index));
    add_chunk(Ending(choice, index));
  }
  if (include_usage && root["usage"].present()) add_chunk("", root["usage"].raw);
  AppendSseEvent(stream, kStreamDone);
  return stream;
}

std::string ChunkEditor::Edit(absl::string_view events) {
  std::string edited;
  const auto edit = [&](const SseEvent& event) { EditEvent(event, edited); };
  SseParser parser(events.size());
  parser.Feed(events, edit).IgnoreError();  // No event can be over that limit.
  parser.Finish(edit);
  return edited;
}

void ChunkEditor::EditEvent(const SseEvent& event, std::string& out) const {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(event.data);
  if (document.ok() && !document->root()["error"].present()) {
    const JsonValue& root = document->root();
    if (drop_usage_ && root["usage"].present() && root["choices"].empty()) return;
    const bool drops = drop_usage_ && !root["usage"].is(JsonType::kMissing);
    if (drops || (!id_.empty() && root["id"].present())) {
      AppendSseEvent(out, WithId(root, id_, drop_usage_));
      return;
    }
  }
  out.append(event.raw.data(), event.raw.size());
}

}  // namespace reprise::server::chat
