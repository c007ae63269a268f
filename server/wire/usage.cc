#include "server/wire/usage.h"

#include <cstring>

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

}  // namespace reprise::server
