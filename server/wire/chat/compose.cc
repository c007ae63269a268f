#include "server/wire/chat/compose.h"

#include <nlohmann/json.hpp>

#include "absl/strings/match.h"

namespace reprise::server::chat {
namespace {

using Json = nlohmann::ordered_json;

constexpr int kMaxDepth = 128;

// A discarded value if `text` is malformed, or too deep to be written out again.
Json Parse(absl::string_view text) {
  bool too_deep = false;
  const auto watch_depth = [&](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    too_deep = too_deep || depth > kMaxDepth;
    return !too_deep;
  };
  Json json = Json::parse(text.begin(), text.end(), watch_depth, /*allow_exceptions=*/false);
  if (too_deep) return Json::value_t::discarded;
  return json;
}

std::string Dump(const Json& json) {
  return json.dump(-1, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace);
}

Json Message(absl::string_view role, absl::string_view content) {
  return {{"role", std::string(role)}, {"content", std::string(content)}};
}

}  // namespace

std::string BodyOf(const OwnRequest& request) {
  Json body = {{"model", std::string(request.model)},
               {"max_completion_tokens", request.max_output_tokens},
               {"messages", Json::array({Message("system", request.instructions),
                                         Message("user", request.prompt)})}};
  if (!request.reasoning_effort.empty()) {
    body["reasoning_effort"] = std::string(request.reasoning_effort);
  }
  return Dump(body);
}

absl::StatusOr<std::string> WithoutDelivery(absl::string_view body) {
  Json request = Parse(body);
  if (!request.is_object()) return absl::InvalidArgumentError("is not a JSON object");
  const auto messages = request.find("messages");
  if (messages == request.end() || !messages->is_array() || messages->empty()) {
    return absl::InvalidArgumentError("has no messages");
  }
  for (const char* field : {"stream", "stream_options", "metadata", "store"}) request.erase(field);
  return Dump(request);
}

absl::StatusOr<std::string> MakeTemplate(absl::string_view given, const std::string& model) {
  const Json fields = Parse(given);
  if (!fields.is_object()) return absl::InvalidArgumentError("the template is not a JSON object");
  Json request = {{"model", model}, {"messages", Json::array()}};
  request.update(fields);
  if (!request["messages"].is_array()) return absl::InvalidArgumentError("messages is not a list");
  return Dump(request);
}

std::string FillTemplate(absl::string_view request, const std::string& prompt,
                         const std::optional<std::string>& model, absl::string_view turns_field) {
  Json filled = Parse(request);
  if (model) filled["model"] = *model;
  filled["messages"].push_back(Message("user", prompt));
  if (turns_field != "messages") {
    const Json added = filled["messages"];
    filled.erase("messages");
    Json& turns = filled[std::string(turns_field)];
    if (!turns.is_array()) turns = Json::array();
    turns.insert(turns.end(), added.begin(), added.end());
  }
  return Dump(filled);
}

bool LooksLikeCompletion(absl::string_view text) { return absl::StrContains(text, "\"choices\""); }

}  // namespace reprise::server::chat
