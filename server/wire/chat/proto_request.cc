#include "server/wire/chat/proto_request.h"

#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <type_traits>

#include "absl/algorithm/container.h"
#include "absl/container/inlined_vector.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"

namespace reprise::server::chat {
namespace {

// Writes one JSON object, leaving out what is unset. Finish gives its first error, if any.
class ObjectBuilder {
 public:
  explicit ObjectBuilder(std::string& out) : writer_(out) {}

  std::string& Key(absl::string_view key) {
    keys_.push_back(key);
    return writer_.Key(key);
  }

  void Text(absl::string_view key, absl::string_view text) {
    if (!text.empty()) AppendJsonString(Key(key), text);
  }

  template <typename T>
  void Optional(absl::string_view key, bool is_set, T value) {
    if (!is_set) return;
    if constexpr (std::is_same_v<T, bool>) {
      Key(key) += value ? "true" : "false";
    } else {
      if (!std::isfinite(value)) status_.Update(InvalidField(key, "must be a finite number"));
      std::array<char, 32> digits{};
      Key(key).append(digits.begin(), std::to_chars(digits.begin(), digits.end(), value).ptr);
    }
  }

  // `json` comes from the field KEY_json.
  void Object(absl::string_view key, absl::string_view json) {
    if (!json.empty() && Parse(absl::StrCat(key, "_json"), json)) absl::StrAppend(&Key(key), json);
  }

  // `write` appends one item to a string. Its errors name fields of that item.
  template <typename Items, typename Write>
  void List(absl::string_view key, const Items& items, Write write) {
    if (items.empty()) return;
    std::string& out = Key(key);
    for (int i = 0; i < items.size(); ++i) {
      out += i == 0 ? '[' : ',';
      if (const absl::Status status = write(out, items[i]); !status.ok()) {
        status_.Update(
            absl::InvalidArgumentError(absl::StrCat(key, "[", i, "].", status.message())));
      }
    }
    out += ']';
  }

  // Keeps Extra from setting `key`.
  void Reserve(absl::string_view key) { keys_.push_back(key); }

  // Adds the members of the field extra_json. Returns whether `wanted` is among them.
  bool Extra(absl::string_view json, absl::string_view wanted = {}) {
    if (json.empty()) return false;
    const std::optional<JsonDocument> document = Parse("extra_json", json);
    if (!document) return false;
    for (const JsonValue& member : document->root()) {
      if (absl::c_linear_search(keys_, member.key)) {
        status_.Update(InvalidField(
            "extra_json", absl::StrCat("may not hold \"", member.key, "\": it is already set")));
      }
      writer_.Copy(member);
    }
    return !document->root()[wanted].is(JsonType::kMissing);
  }

  absl::Status Finish() {
    writer_.Close();
    return status_;
  }

 private:
  static constexpr size_t kUsualKeys = 8;

  std::optional<JsonDocument> Parse(absl::string_view field, absl::string_view json) {
    absl::StatusOr<JsonDocument> document = JsonDocument::Parse(json);
    if (document.ok()) return *std::move(document);
    status_.Update(InvalidField(field, document.status().message()));
    return std::nullopt;
  }

  JsonObjectWriter writer_;
  absl::InlinedVector<absl::string_view, kUsualKeys> keys_;
  absl::Status status_;
};

// A tool and a choice of one both wrap a named function. `rest` adds to that.
template <typename Rest>
absl::Status WriteFunction(std::string& out, absl::string_view name, Rest rest) {
  if (name.empty()) return InvalidField("name", "is required");
  ObjectBuilder wrapper(out);
  wrapper.Text("type", "function");
  ObjectBuilder function(wrapper.Key("function"));
  function.Text("name", name);
  rest(function);
  REPRISE_RETURN_IF_ERROR(function.Finish());
  return wrapper.Finish();
}

absl::Status WriteTool(std::string& out, const v1::Tool& tool) {
  return WriteFunction(out, tool.name(), [&](ObjectBuilder& function) {
    function.Text("description", tool.description());
    function.Object("parameters", tool.parameters_json());
    function.Optional("strict", tool.has_strict(), tool.strict());
  });
}

absl::Status WriteToolCall(std::string& out, const v1::ToolCall& call) {
  const std::string type = call.type().empty() ? "function" : call.type();
  const bool has_name = type == "function" || type == "custom";
  if (has_name && call.name().empty()) return InvalidField("name", "is required");
  ObjectBuilder wrapper(out);
  wrapper.Text("id", call.id());
  wrapper.Text("type", type);
  if (!call.name().empty()) {
    const bool custom = type == "custom";
    JsonObjectWriter tool(wrapper.Key(custom ? "custom" : "function"));
    tool.Text("name", call.name());
    tool.Text(custom ? "input" : "arguments", call.arguments());
    tool.Close();
  }
  wrapper.Extra(call.extra_json());
  return wrapper.Finish();
}

absl::Status WriteToolChoice(ObjectBuilder& request, const std::string& choice) {
  if (choice.empty() || choice == "auto" || choice == "none" || choice == "required") {
    request.Text("tool_choice", choice);
    return absl::OkStatus();
  }
  return WriteFunction(request.Key("tool_choice"), choice, [](ObjectBuilder&) {});
}

absl::Status WriteText(std::string& out, const std::string& text) {
  AppendJsonString(out, text);
  return absl::OkStatus();
}

absl::Status WriteMessage(std::string& out, const v1::ChatMessage& message) {
  if (message.role().empty()) return InvalidField("role", "is required");
  ObjectBuilder object(out);
  object.Text("role", message.role());
  object.Text("content", message.content());
  object.Text("name", message.name());
  object.List("tool_calls", message.tool_calls(), WriteToolCall);
  object.Text("tool_call_id", message.tool_call_id());
  object.Text("refusal", message.refusal());
  const bool has_extra_content = object.Extra(message.extra_json(), "content");
  if (message.content().empty() && !has_extra_content) {
    const bool says_nothing = !message.tool_calls().empty() || !message.refusal().empty();
    object.Key("content") += says_nothing ? "null" : R"("")";
  }
  return object.Finish();
}

void WriteParameters(ObjectBuilder& object, const v1::ChatRequest& request) {
  object.Optional("temperature", request.has_temperature(), request.temperature());
  object.Optional("top_p", request.has_top_p(), request.top_p());
  object.Optional("max_tokens", request.has_max_tokens(), request.max_tokens());
  object.Optional("max_completion_tokens", request.has_max_completion_tokens(),
                  request.max_completion_tokens());
  object.Optional("n", request.has_n(), request.n());
  object.Optional("seed", request.has_seed(), request.seed());
  object.List("stop", request.stop(), WriteText);
  object.Optional("presence_penalty", request.has_presence_penalty(), request.presence_penalty());
  object.Optional("frequency_penalty", request.has_frequency_penalty(),
                  request.frequency_penalty());
  object.Text("reasoning_effort", request.reasoning_effort());
  object.Text("user", request.user());
  object.Optional("parallel_tool_calls", request.has_parallel_tool_calls(),
                  request.parallel_tool_calls());
  object.Object("response_format", request.response_format_json());
}

}  // namespace

absl::StatusOr<std::string> ToOpenAiJson(const v1::ChatRequest& request, Delivery delivery) {
  // Room for the keys and most escapes, so that the usual request allocates once.
  constexpr size_t kSlack = 256;
  std::string json;
  json.reserve(request.ByteSizeLong() + kSlack);
  ObjectBuilder object(json);
  object.Text("model", request.model());
  object.List("messages", request.messages(), WriteMessage);
  WriteParameters(object, request);
  object.List("tools", request.tools(), WriteTool);
  REPRISE_RETURN_IF_ERROR(WriteToolChoice(object, request.tool_choice()));
  if (delivery == Delivery::kStreamed) {
    object.Key("stream") += "true";
  } else {
    object.Reserve("stream");
  }
  object.Reserve("stream_options");
  const bool has_extra_model = object.Extra(request.extra_json(), "model");
  REPRISE_RETURN_IF_ERROR(object.Finish());
  if (request.model().empty() && !has_extra_model) return InvalidField("model", "is required");
  return json;
}

}  // namespace reprise::server::chat
