#include "server/request_log/request_rows.h"

#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"

namespace reprise::server {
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

absl::StatusOr<Json> RequestOf(const Row& row, const std::string& template_json) {
  if (const Row::Cell* whole = row.Find("request")) {
    Json request = Parse(whole->text);
    if (!request.is_object()) return row.Error("request is not a JSON object");
    const auto messages = request.find("messages");
    if (messages == request.end() || !messages->is_array() || messages->empty()) {
      return row.Error("request has no messages");
    }
    return request;
  }
  const Row::Cell* prompt = row.Find("prompt");
  if (prompt == nullptr) return row.Error("the row has neither a prompt nor a request");
  if (prompt->is_json) return row.Error("prompt is not a string");
  if (absl::StripAsciiWhitespace(prompt->text).empty()) return row.Error("prompt is blank");
  Json request = Parse(template_json);
  if (const std::optional<std::string> model = row.Text("model")) request["model"] = *model;
  request["messages"].push_back({{"role", "user"}, {"content", prompt->text}});
  return request;
}

absl::StatusOr<std::vector<std::string>> TagsOf(const Row& row) {
  std::vector<std::string> tags;
  const Row::Cell* cell = row.Find("tags");
  if (cell == nullptr) return tags;
  const Json list = Parse(cell->text);
  for (const Json& tag : list) {
    if (tag.is_string()) tags.push_back(tag);
  }
  if (!list.is_array() || tags.size() != list.size()) {
    return row.Error("tags is not a JSON list of strings");
  }
  return tags;
}

// Cuts `match`, or else all of the last message, out of the request. Empty if there is no such
// text.
std::string TakeText(Json& request, const std::string& match) {
  Json& last = request["messages"].back();
  if (!last.is_object() || last["role"] != "user" || !last["content"].is_string()) return "";
  auto& content = last["content"].get_ref<std::string&>();
  if (match.empty()) return std::exchange(content, "");
  const size_t at = content.find(match);
  if (at == std::string::npos) return "";
  content.erase(at, match.size());
  return match;
}

}  // namespace

void Declare(cli::Flags& flags, const std::string& prefix, RequestTemplate& options) {
  flags.Text(prefix + "template", "FILE", options.file,
             "A JSON chat request, to which each bare prompt is added as the last message");
  flags.Text(prefix + "model", "NAME", options.model,
             "The model of a bare prompt, unless its row or the template names one");
}

absl::StatusOr<RequestRows> RequestRows::Open(const RequestTemplate& options) {
  Json request = {{"model", options.model}, {"messages", Json::array()}};
  if (!options.file.empty()) {
    int objects = 0;
    REPRISE_RETURN_IF_ERROR(ReadTable(options.file, {}, [&](const Row& row) {
      if (++objects > 1) return row.Error("a template is a single JSON object");
      const Json given = Parse(row.json());
      if (!given.is_object()) return row.Error("the template is not a JSON object");
      request.update(given);
      return request["messages"].is_array() ? absl::OkStatus()
                                            : row.Error("messages is not a list");
    }));
    if (objects == 0) return absl::InvalidArgumentError(absl::StrCat(options.file, " is empty"));
  }
  RequestRows rows;
  rows.template_json_ = Dump(request);
  return rows;
}

absl::StatusOr<ListedRequest> RequestRows::Read(const Row& row) const {
  REPRISE_ASSIGN_OR_RETURN(Json request, RequestOf(row, template_json_));
  // None of these shapes the answer, and they would keep repeats apart.
  for (const char* field : {"stream", "stream_options", "metadata", "store"}) request.erase(field);
  ListedRequest listed{.json = Dump(request),
                       .name_space = row.Text("namespace").value_or(""),
                       .match = row.Text("match").value_or("")};
  REPRISE_ASSIGN_OR_RETURN(listed.tags, TagsOf(row));
  REPRISE_ASSIGN_OR_RETURN(const std::optional<bool> exact_only, row.Bool("exact_only"));
  listed.exact_only = exact_only.value_or(false);
  listed.text = TakeText(request, listed.match);
  listed.context = Dump(request);
  return listed;
}

}  // namespace reprise::server
