#include "server/wire/chat/replay.h"

#include <optional>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/answer_id.h"
#include "server/wire/chat/chunk_recording.h"
#include "server/wire/chat/completion.h"
#include "server/wire/json.h"
#include "server/wire/usage.h"

namespace reprise::server::chat {
namespace {

absl::StatusOr<JsonDocument> ParseCompletion(absl::string_view completion) {
  absl::StatusOr<JsonDocument> document = JsonDocument::Parse(completion);
  if (document.ok() && !document->root()["choices"].empty()) return document;
  return absl::DataLossError("the held answer is not a chat completion");
}

// A completion or a chunk. With an `id` it is for a caller who did not pay for it.
std::string Renewed(const JsonValue& root, absl::string_view id, bool drop_usage) {
  std::string json;
  JsonObjectWriter object(json);
  if (!id.empty()) object.Text("id", id);
  for (const JsonValue& field : root) {
    if (field.key == "usage") {
      if (!drop_usage) object.Raw(field.key, id.empty() ? field.raw : WithoutCost(field));
    } else if (field.key != kStreamNote && (field.key != "id" || id.empty())) {
      object.Copy(field);
    }
  }
  object.Close();
  return json;
}

// The chunk that `include_usage` asks for. Usage beside choices comes whether asked for or not.
bool IsUsageChunk(const JsonValue& chunk) {
  return chunk["usage"].present() && chunk["choices"].empty();
}

std::string ToolCallDelta(const JsonValue& call, int index) {
  std::string json = R"({"tool_calls":[)";
  JsonObjectWriter object(json);
  object.Raw("index", absl::StrCat(index));
  for (const JsonValue& field : call) {
    if (field.key != "index") object.Copy(field);
  }
  object.Close();
  return json + "]}";
}

// The role, and the fields that hold nothing.
std::string OpeningDelta(const JsonValue& message) {
  std::string json;
  JsonObjectWriter delta(json);
  delta.Text("role", "assistant");
  delta.Raw("content", message["content"].is(JsonType::kString) ? R"("")" : "null");
  for (const JsonValue& field : message) {
    if (field.is_blank() && field.key != "role" && field.key != "content") delta.Copy(field);
  }
  delta.Close();
  return json;
}

// Writes the chunks of one replay.
class StreamWriter {
 public:
  StreamWriter(const JsonValue& completion, absl::string_view id, bool include_usage)
      : completion_(completion), id_(id), include_usage_(include_usage) {}

  std::string Write() && {
    const JsonValue& note = completion_[kStreamNote];
    if (note["chunks"].empty()) {
      size_t position = 0;
      const size_t last = completion_["choices"].size() - 1;
      for (const JsonValue& choice : completion_["choices"]) {
        AddChoice(choice, position, position == last && note["usage_with_choices"].is_true());
        ++position;
      }
    }
    for (const JsonValue& chunk : note["chunks"]) AddRecorded(chunk);
    if (include_usage_ && !usage_sent_ && completion_["usage"].present()) {
      AddChunk("", /*with_usage=*/true);
    }
    AppendSseEvent(stream_, kStreamDone);
    return std::move(stream_);
  }

 private:
  void AddChoice(const JsonValue& choice, size_t position, bool with_usage) {
    index_ = choice["index"].is(JsonType::kNumber) ? std::string(choice["index"].raw)
                                                   : absl::StrCat(position);
    const JsonValue& message = choice["message"];
    AddDelta(OpeningDelta(message));
    AddStage(message, Stage::kReasoning);
    AddStage(message, Stage::kContent, choice["logprobs"]);
    AddStage(message, Stage::kAfterContent);
    int calls = 0;
    for (const JsonValue& call : message["tool_calls"]) AddDelta(ToolCallDelta(call, calls++));
    AddStage(message, Stage::kCalls);

    std::string ending;
    JsonObjectWriter object(ending);
    object.Raw("index", index_);
    object.Raw("delta", "{}");
    for (const JsonValue& field : choice) {
      if (field.key != "index" && field.key != "message" && field.key != "logprobs") {
        object.Copy(field);
      }
    }
    object.Close();
    AddChunk(ending, with_usage);
  }

  // Reasoning blocks may share an index, so all but the first get a chunk each.
  void AddStage(const JsonValue& message, Stage stage, const JsonValue& logprobs = {}) {
    std::string json;
    std::vector<std::string> later_blocks;
    JsonObjectWriter delta(json);
    for (const JsonValue& field : message) {
      if (field.is_blank() || field.key == "role" || field.key == "tool_calls" ||
          StageOf(field.key) != stage) {
        continue;
      }
      if (field.key != "reasoning_details" || !field.is(JsonType::kArray)) {
        delta.Copy(field);
        continue;
      }
      for (const JsonValue& block : field) {
        if (&block == &*field.begin()) {
          delta.Raw(field.key, absl::StrCat("[", block.raw, "]"));
        } else {
          later_blocks.push_back(absl::StrCat(R"({"reasoning_details":[)", block.raw, "]}"));
        }
      }
    }
    delta.Close();
    if (json != "{}" || logprobs.present()) AddDelta(json, logprobs);
    for (const std::string& block : later_blocks) AddDelta(block);
  }

  void AddDelta(absl::string_view delta, const JsonValue& logprobs = {}) {
    AddChunk(absl::StrCat(R"({"index":)", index_, R"(,"delta":)", delta,
                          logprobs.present() ? absl::StrCat(R"(,"logprobs":)", logprobs.raw) : "",
                          R"(,"finish_reason":null})"),
             /*with_usage=*/false);
  }

  void AddChunk(absl::string_view choice, bool with_usage) {
    std::string json;
    JsonObjectWriter chunk = Open(json);
    for (const JsonValue& field : completion_) {
      const bool said = !stream_.empty() && absl::StartsWith(field.key, "prompt_");
      if (!IsEnvelope(field.key) && field.key != "choices" && field.key != "usage" &&
          field.key != kStreamNote && !said) {
        chunk.Copy(field);
      }
    }
    absl::StrAppend(&chunk.Key("choices"), "[", choice, "]");
    Close(chunk, with_usage ? completion_["usage"] : kNoUsage);
    AppendJsonEvent(stream_, std::move(json));
  }

  void AddRecorded(const JsonValue& recorded) {
    if (!include_usage_ && IsUsageChunk(recorded)) return;
    std::string json;
    JsonObjectWriter chunk = Open(json);
    for (const JsonValue& field : recorded) {
      if (field.key != "usage") chunk.Copy(field);
    }
    Close(chunk, recorded["usage"]);
    AppendJsonEvent(stream_, std::move(json));
  }

  JsonObjectWriter Open(std::string& json) const {
    JsonObjectWriter chunk(json);
    chunk.Text("id", id_);
    chunk.Text("object", "chat.completion.chunk");
    for (const JsonValue& field : completion_) {
      if (IsEnvelope(field.key) && field.key != "id" && field.key != "object") chunk.Copy(field);
    }
    return chunk;
  }

  void Close(JsonObjectWriter& chunk, const JsonValue& usage) {
    usage_sent_ |= usage.present();
    if (usage.present()) {
      chunk.Raw("usage", WithoutCost(usage));
    } else if (include_usage_) {
      chunk.Raw("usage", "null");
    }
    chunk.Close();
  }

  static constexpr JsonValue kNoUsage{};

  const JsonValue& completion_;
  const absl::string_view id_;
  const bool include_usage_;
  std::string index_;  // Of the choice in hand.
  bool usage_sent_ = false;
  std::string stream_;
};

}  // namespace

absl::StatusOr<std::string> ReplayPlain(absl::string_view completion, absl::string_view id) {
  if (!MayStateCost(completion)) {
    if (std::optional<std::string> copy = WithLeadingId(completion, id)) return *std::move(copy);
  }
  REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, ParseCompletion(completion));
  return Renewed(document.root(), id, /*drop_usage=*/false);
}

absl::StatusOr<std::string> ReplayStream(absl::string_view completion, absl::string_view id,
                                         bool include_usage) {
  REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, ParseCompletion(completion));
  return StreamWriter(document.root(), id, include_usage).Write();
}

std::string ChunkEditor::Edit(absl::string_view events) {
  std::string edited;
  ForEachEvent(events, [&](const SseEvent& event) { EditEvent(event, edited); });
  return edited;
}

void ChunkEditor::EditEvent(const SseEvent& event, std::string& out) const {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(event.data);
  if (document.ok() && !document->root()["error"].present()) {
    const JsonValue& root = document->root();
    if (drop_usage_ && IsUsageChunk(root)) return;
    const bool drops = drop_usage_ && root["usage"].is(JsonType::kNull);
    if (drops || (!id_.empty() && (root["id"].present() || root["usage"].present()))) {
      AppendSseEvent(out, Renewed(root, id_, drops));
      return;
    }
  }
  out.append(event.raw.data(), event.raw.size());
}

}  // namespace reprise::server::chat
