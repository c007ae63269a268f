#include "server/wire/usage.h"

#include <cstring>
#include <span>

#include "absl/strings/match.h"

namespace reprise::server {
namespace {

constexpr double kMaxTokens = 1e9;  // A larger count would swamp every statistic.

void WriteZeroed(const JsonValue& member, JsonObjectWriter& object) {
  object.Raw(member.key, member.is(JsonType::kNumber) ? "0" : member.raw);
}

}  // namespace

int64_t TokenCount(const JsonValue& count) {
  const double tokens = count.number().value_or(0);
  return tokens < 1 || tokens > kMaxTokens ? 0 : static_cast<int64_t>(tokens);
}

bool MayStateCost(absl::string_view json) {
  constexpr absl::string_view kKey = R"("cost)";
  return !json.empty() && memmem(json.data(), json.size(), kKey.data(), kKey.size()) != nullptr;
}

std::string WithoutCost(const JsonValue& usage) {
  if (!usage.is(JsonType::kObject)) return std::string(usage.raw);
  std::string json;
  JsonObjectWriter object(json);
  for (const JsonValue& member : usage) {
    if (member.key == "cost_details" && member.is(JsonType::kObject)) {
      JsonObjectWriter details(object.Key(member.key));
      for (const JsonValue& detail : member) WriteZeroed(detail, details);
      details.Close();
    } else if (absl::StartsWith(member.key, "cost")) {
      WriteZeroed(member, object);
    } else {
      object.Copy(member);
    }
  }
  object.Close();
  return json;
}

std::string WithZeroUsage(absl::string_view json) {
  if (!absl::StrContains(json, R"("usage")")) return std::string(json);
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(json);
  if (!document.ok()) return std::string(json);
  std::string zeroed;
  const char* copied_to = json.data();
  for (const JsonValue& member : document->root()) {
    const JsonValue& usage = member.key == "usage" ? member : member["usage"];
    for (const JsonValue& value : std::span(&usage, usage.extent)) {
      if (!value.is(JsonType::kNumber)) continue;
      zeroed.append(copied_to, value.raw.data()) += '0';
      copied_to = value.raw.data() + value.raw.size();
    }
  }
  return zeroed.append(copied_to, json.data() + json.size());
}

}  // namespace reprise::server
