#include "server/wire/responses/objects.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace reprise::server::responses {

std::string Changed(const JsonValue& object, std::initializer_list<Change> changes) {
  if (!object.is(JsonType::kObject)) return object.present() ? std::string(object.raw) : "null";
  std::string json;
  JsonObjectWriter writer(json);
  for (const JsonValue& member : object) {
    const auto* const change = std::ranges::find(changes, member.key, &Change::key);
    const absl::string_view value = change != changes.end() ? change->json : member.raw;
    if (!value.empty()) writer.Raw(member.key, value);
  }
  writer.Close();
  return json;
}

std::string Quoted(absl::string_view text) {
  std::string quoted;
  AppendJsonString(quoted, text);
  return quoted;
}

std::string ArrayOf(const std::vector<std::string>& elements) {
  return absl::StrCat("[", absl::StrJoin(elements, ","), "]");
}

}  // namespace reprise::server::responses
