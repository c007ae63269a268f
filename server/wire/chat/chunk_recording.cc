#include "server/wire/chat/chunk_recording.h"

#include "absl/strings/str_cat.h"

namespace reprise::server::chat {

bool IsEnvelope(absl::string_view field) {
  return field == "id" || field == "object" || field == "created" || field == "model" ||
         field == "system_fingerprint" || field == "service_tier";
}

void ChunkRecording::Add(const JsonValue& chunk, const JsonValue* text) {
  std::string json;
  size_t text_start = std::string::npos;
  JsonObjectWriter object(json);
  for (const JsonValue& member : chunk) {
    const bool empty_usage = member.key == "usage" && !member.present();
    if (IsEnvelope(member.key) || member.key == "obfuscation" || empty_usage) continue;
    object.Copy(member);
    if (text != nullptr && text > &member && text < &member + member.extent) {
      text_start = json.size() - member.raw.size() + (text->raw.data() - member.raw.data()) + 1;
    }
  }
  object.Close();

  const absl::string_view before = absl::string_view(json).substr(0, text_start);
  const absl::string_view piece = before.size() == json.size() ? "" : text->escaped();
  const absl::string_view after = absl::string_view(json).substr(before.size() + piece.size());
  if (after.empty() || before != before_ || after != after_) {
    if (!before_.empty()) absl::StrAppend(&earlier_, before_, text_, after_, ",");
    before_ = std::string(before);
    after_ = std::string(after);
    text_.clear();
  }
  absl::StrAppend(&text_, piece);
}

std::string ChunkRecording::Json() const {
  return absl::StrCat("[", earlier_, before_, text_, after_, "]");
}

}  // namespace reprise::server::chat
