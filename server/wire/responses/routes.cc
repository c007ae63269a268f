#include "server/wire/responses/routes.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/base/status.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"
#include "server/wire/responses/echo.h"
#include "server/wire/responses/items.h"
#include "server/wire/responses/objects.h"
#include "server/wire/responses/replay.h"
#include "server/wire/responses/request.h"
#include "server/wire/target.h"

namespace reprise::server::responses {
namespace {

constexpr uint32_t kUsualPageItems = 20;
constexpr uint32_t kMaxPageItems = 100;

enum class Action : uint8_t { kFetch, kListInput, kDelete, kCancel };

struct Call {
  Action action = Action::kFetch;
  absl::string_view id;
  ReceiptRoute route;
  std::map<absl::string_view, absl::string_view> parameters;
};

// The others, such as Azure's api-version, are sent on every call and belong to the origin.
bool IsParameterOfRoute(absl::string_view name) {
  constexpr std::array<absl::string_view, 5> kNames = {"stream", "starting_after", "limit", "order",
                                                       "after"};
  return std::ranges::find(kNames, name) != kNames.end() || absl::StartsWith(name, "include");
}

std::vector<absl::string_view> QueryOf(absl::string_view target) {
  target.remove_prefix(PathOf(target).size());
  return absl::StrSplit(absl::StripPrefix(target, "?"), '&', absl::SkipEmpty());
}

std::optional<Action> ActionOf(absl::string_view method, absl::string_view after_id) {
  if (method == "GET" && after_id.empty()) return Action::kFetch;
  if (method == "GET" && after_id == "/input_items") return Action::kListInput;
  if (method == "DELETE" && after_id.empty()) return Action::kDelete;
  if (method == "POST" && after_id == "/cancel") return Action::kCancel;
  return std::nullopt;
}

std::optional<Call> ReadCall(absl::string_view method, absl::string_view target) {
  absl::string_view rest = UnderResponses(PathOf(target)).value_or("");
  if (!absl::ConsumePrefix(&rest, "/")) return std::nullopt;
  const absl::string_view id = rest.substr(0, rest.find('/'));
  const std::optional<OwnId> own = ReadOwnId(id);
  const std::optional<Action> action = ActionOf(method, rest.substr(id.size()));
  if (!own || own->item || !action) return std::nullopt;

  Call call{.action = *action,
            .id = id,
            .route = {.token = std::string(own->token), .deletes = action == Action::kDelete}};
  for (const absl::string_view pair : QueryOf(target)) {
    const std::pair<absl::string_view, absl::string_view> parameter = absl::StrSplit(pair, '=');
    call.parameters.insert(parameter);
  }
  return call;
}

absl::StatusOr<ReceiptReply> Fetch(Call& call, const JsonValue& receipt) {
  REPRISE_ASSIGN_OR_RETURN(
      std::string response,
      ReplayPlain(receipt["answer"].raw, EchoesOf(receipt["echoes"]), {.token = call.route.token}));
  if (call.parameters["stream"] != "true") return ReceiptReply{.body = std::move(response)};
  uint32_t after = 0;
  const bool resumes = call.parameters.contains("starting_after");
  if (resumes && !absl::SimpleAtoi(call.parameters["starting_after"], &after)) {
    return InvalidField("starting_after", "must be a sequence number");
  }
  REPRISE_ASSIGN_OR_RETURN(std::string events, EventsOf(response, resumes ? size_t{after} + 1 : 0));
  return ReceiptReply{.body = std::move(events), .stream = true};
}

// An input item as the API lists it: with an id, a type and a status, and its text as a part.
std::string Listed(const JsonValue& item, absl::string_view id) {
  std::string json;
  JsonObjectWriter object(json);
  object.Text("id", id);
  object.Text("type", TypeOfInput(item));
  object.Raw("status", item["status"].present() ? item["status"].raw : R"("completed")");
  for (const JsonValue& member : item) {
    if (member.key == "content" && member.is(JsonType::kString)) {
      absl::StrAppend(&object.Key("content"),
                      item["role"].text == "assistant"
                          ? R"([{"type":"output_text","annotations":[],"logprobs":[],"text":)"
                          : R"([{"type":"input_text","text":)",
                      member.raw, "}]");
    } else if (member.key != "id" && member.key != "type" && member.key != "status") {
      object.Copy(member);
    }
  }
  object.Close();
  return json;
}

absl::StatusOr<ReceiptReply> ListInput(Call& call, const JsonValue& receipt) {
  uint32_t limit = kUsualPageItems;
  if (call.parameters.contains("limit") &&
      (!absl::SimpleAtoi(call.parameters["limit"], &limit) || limit < 1 || limit > kMaxPageItems)) {
    return InvalidField("limit", absl::StrCat("must be from 1 to ", kMaxPageItems));
  }
  using Named = std::pair<std::string, const JsonValue*>;
  std::vector<Named> items;
  const size_t outputs = receipt["answer"]["output"].size();
  for (const JsonValue& item : receipt["input"]) {
    std::string id(item["id"].text);
    if (id.empty()) id = ItemId(TypeOfInput(item), call.route.token, outputs + items.size());
    items.emplace_back(std::move(id), &item);
  }
  if (call.parameters["order"] != "asc") std::ranges::reverse(items);
  if (const absl::string_view after = call.parameters["after"]; !after.empty()) {
    const auto found = std::ranges::find(items, std::string(after), &Named::first);
    if (found == items.end()) return InvalidField("after", "is not the id of an input item");
    items.erase(items.begin(), found + 1);
  }
  const bool has_more = items.size() > limit;
  if (has_more) items.resize(limit);

  std::vector<std::string> page;
  page.reserve(items.size());
  for (const auto& [id, item] : items) page.push_back(Listed(*item, id));
  return ReceiptReply{
      .body = absl::StrCat(R"({"object":"list","data":)", ArrayOf(page), R"(,"first_id":)",
                           Quoted(items.empty() ? "" : items.front().first), R"(,"last_id":)",
                           Quoted(items.empty() ? "" : items.back().first), R"(,"has_more":)",
                           has_more ? "true" : "false", "}")};
}

}  // namespace

std::optional<absl::string_view> UnderResponses(absl::string_view path) {
  absl::ConsumePrefix(&path, "/openai");
  absl::ConsumePrefix(&path, "/v1");
  if (!absl::ConsumePrefix(&path, "/responses")) return std::nullopt;
  return path;
}

std::string OriginOf(absl::string_view target) {
  const absl::string_view path = PathOf(target);
  std::string origin(absl::StripSuffix(path, UnderResponses(path).value_or("")));
  absl::string_view separator = "?";
  for (const absl::string_view pair : QueryOf(target)) {
    if (IsParameterOfRoute(pair.substr(0, pair.find('=')))) continue;
    absl::StrAppend(&origin, std::exchange(separator, "&"), pair);
  }
  return origin;
}

std::optional<ReceiptRoute> RouteOf(absl::string_view method, absl::string_view target) {
  std::optional<Call> call = ReadCall(method, target);
  if (!call) return std::nullopt;
  return std::move(call->route);
}

absl::StatusOr<ReceiptReply> ReplyTo(absl::string_view method, absl::string_view target,
                                     absl::string_view receipt) {
  std::optional<Call> call = ReadCall(method, target);
  if (!call) return absl::InternalError("the request names no replayed response");
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(receipt);
  if (!document.ok()) {
    return AsStatus(
        {.status = 404, .message = absl::StrCat("Response with id '", call->id, "' not found.")});
  }
  switch (call->action) {
    case Action::kFetch:
      return Fetch(*call, document->root());
    case Action::kListInput:
      return ListInput(*call, document->root());
    case Action::kDelete:
      return ReceiptReply{.body = absl::StrCat(R"({"id":)", Quoted(call->id),
                                               R"(,"object":"response.deleted","deleted":true})")};
    case Action::kCancel:
      break;
  }
  return AsStatus({.status = 400, .message = "Only background responses can be cancelled."});
}

}  // namespace reprise::server::responses
