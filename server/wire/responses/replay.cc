#include "server/wire/responses/replay.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/wire/json.h"
#include "server/wire/responses/items.h"
#include "server/wire/responses/objects.h"
#include "server/wire/sse.h"

namespace reprise::server::responses {
namespace {

constexpr absl::string_view kIdStart = R"({"id":")";
constexpr size_t kRoomForIds = 256;

absl::Status Unreadable() { return absl::DataLossError("the held answer is not a response"); }

// Takes what comes before `end` off the front of `text`, and `end` too.
absl::string_view TakeUpTo(absl::string_view& text, char end) {
  const absl::string_view taken = text.substr(0, text.find(end));
  text.remove_prefix(std::min(text.size(), taken.size() + 1));
  return taken;
}

// The next two take a line of the stored form.
void AppendMembers(absl::string_view line, const Echoes& echoes, std::string& out) {
  absl::string_view rest = absl::StripPrefix(line, ",\"");
  const absl::string_view key = TakeUpTo(rest, '"');
  if (const std::optional<absl::string_view> own = FindEcho(echoes, key)) {
    absl::StrAppend(&out, ",\"", key, "\":", *own);
  } else {
    absl::StrAppend(&out, line);
  }
}

void AppendItem(absl::string_view line, size_t index, Naming& naming, std::string& out) {
  const absl::string_view upstream_id = TakeUpTo(line, '"');
  absl::string_view rest = absl::StripPrefix(line, R"(,"type":")");
  absl::StrAppend(&out, kIdStart, naming.IdOfItem(index, TakeUpTo(rest, '"'), upstream_id), "\"",
                  line);
}

// `place` is always the members that say where an event belongs, such as "output_index":0.
class EventWriter {
 public:
  explicit EventWriter(size_t first) : first_(first) {}

  std::string Write(const JsonValue& response) && {
    const std::string begun = Changed(response, {{"status", R"("in_progress")"},
                                                 {"output", "[]"},
                                                 {"completed_at", "null"},
                                                 {"output_text", ""},
                                                 {"usage", ""}});
    Add("created", R"("response":)", begun);
    Add("in_progress", R"("response":)", begun);
    size_t index = 0;
    for (const JsonValue& item : response["output"]) WriteItem(item, index++);
    Add(response["status"].text == "incomplete" ? "incomplete" : "completed", R"("response":)",
        response.raw);
    return std::move(events_);
  }

 private:
  template <typename... Members>
  void Add(absl::string_view type, const Members&... members) {
    const size_t number = next_++;
    if (number < first_) return;
    const std::string name = absl::StrCat("response.", type);
    std::string data =
        absl::StrCat(R"({"type":")", name, R"(","sequence_number":)", number, ",", members..., "}");
    // In JSON a line break can only be spacing, and simple clients read one line an event.
    std::erase_if(data, [](char c) { return c == '\n' || c == '\r'; });
    AppendSseEvent(events_, data, name);
  }

  // The two events of a text that is `key` in the second. Both end with `more`.
  void AddText(absl::string_view type, absl::string_view place, absl::string_view key,
               const JsonValue& text, absl::string_view more = {}) {
    if (!text.is(JsonType::kString)) return;
    Add(absl::StrCat(type, ".delta"), place, R"(,"delta":)", text.raw);
    Add(absl::StrCat(type, ".done"), place, ",\"", key, "\":", text.raw, more);
  }

  void WriteItem(const JsonValue& item, size_t index) {
    const std::string at = absl::StrCat(R"("output_index":)", index);
    const std::string place = absl::StrCat(R"("item_id":)", Quoted(item["id"].text), ",", at);
    const absl::string_view type = item["type"].text;
    const auto emptied = [&item](absl::string_view key, JsonType kind) {
      const absl::string_view empty = kind == JsonType::kArray ? "[]" : R"("")";
      return Change{key, item[key].is(kind) ? empty : item[key].raw};
    };
    Add("output_item.added", at, R"(,"item":)",
        Changed(item, {{"status", item["status"].present() ? R"("in_progress")" : "null"},
                       emptied("content", JsonType::kArray),
                       emptied("summary", JsonType::kArray),
                       emptied("arguments", JsonType::kString),
                       emptied("input", JsonType::kString)}));
    size_t count = 0;
    for (const JsonValue& part : item["summary"]) {
      WriteSummary(part, absl::StrCat(place, R"(,"summary_index":)", count++));
    }
    count = 0;
    for (const JsonValue& part : item["content"]) {
      WritePart(part, absl::StrCat(place, R"(,"content_index":)", count++));
    }
    AddText("function_call_arguments", place, "arguments", item["arguments"],
            absl::StrCat(R"(,"name":)", Quoted(item["name"].text)));
    AddText("custom_tool_call_input", place, "input", item["input"]);
    if (RoleOf(type) == ItemRole::kSearch) {
      for (const char* stage : {".in_progress", ".searching", ".completed"}) {
        Add(absl::StrCat(type, stage), place);
      }
    }
    Add("output_item.done", at, R"(,"item":)", item.raw);
  }

  void WriteSummary(const JsonValue& part, const std::string& place) {
    Add("reasoning_summary_part.added", place, R"(,"part":)", Changed(part, {{"text", R"("")"}}));
    AddText("reasoning_summary_text", place, "text", part["text"]);
    Add("reasoning_summary_part.done", place, R"(,"part":)", Changed(part, {}));
  }

  void WritePart(const JsonValue& part, const std::string& place) {
    Add("content_part.added", place, R"(,"part":)",
        Changed(
            part,
            {{"text", R"("")"}, {"refusal", R"("")"}, {"annotations", "[]"}, {"logprobs", "[]"}}));
    const absl::string_view type = part["type"].text;
    if (type == "output_text") WriteOutputText(part, place);
    if (type == "reasoning_text") AddText(type, place, "text", part["text"]);
    if (type == "refusal") AddText(type, place, "refusal", part["refusal"]);
    Add("content_part.done", place, R"(,"part":)", Changed(part, {}));
  }

  void WriteOutputText(const JsonValue& part, const std::string& place) {
    const std::string text = Quoted(part["text"].text);
    const absl::string_view logprobs = part["logprobs"].present() ? part["logprobs"].raw : "[]";
    Add("output_text.delta", place, R"(,"delta":)", text, R"(,"logprobs":)", logprobs);
    size_t count = 0;
    for (const JsonValue& annotation : part["annotations"]) {
      Add("output_text.annotation.added", place, R"(,"annotation_index":)", count++,
          R"(,"annotation":)", annotation.raw);
    }
    Add("output_text.done", place, R"(,"text":)", text, R"(,"logprobs":)", logprobs);
  }

  const size_t first_;
  size_t next_ = 0;
  std::string events_;
};

}  // namespace

absl::StatusOr<std::string> ReplayPlain(absl::string_view stored, const Echoes& echoes,
                                        const Handout& handout) {
  if (!absl::StartsWith(stored, kIdStart) || !absl::EndsWith(stored, "\n]}")) return Unreadable();
  Naming naming(handout);
  size_t size = stored.size() + kRoomForIds;
  for (const auto& [key, json] : echoes) size += json.size();
  std::string body;
  body.reserve(size);
  absl::StrAppend(&body, kIdStart, naming.ResponseId(), "\"");
  TakeUpTo(stored, '\n');
  for (size_t items = 0; !stored.empty();) {
    absl::string_view line = TakeUpTo(stored, '\n');
    if (absl::ConsumePrefix(&line, kIdStart)) {
      AppendItem(line, items++, naming, body);
    } else {
      AppendMembers(line, echoes, body);
    }
  }
  return body;
}

absl::StatusOr<std::string> EventsOf(absl::string_view response, size_t first) {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(response);
  if (!document.ok()) return Unreadable();
  return EventWriter(first).Write(document->root());
}

}  // namespace reprise::server::responses
