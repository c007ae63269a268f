#include "server/wire/responses/echo.h"

#include <algorithm>
#include <array>

namespace reprise::server::responses {
namespace {

struct EchoedField {
  absl::string_view key;
  absl::string_view unset;  // Empty where the upstream has a default of its own.
};

constexpr std::array<EchoedField, 8> kFields = {{
    {"instructions", ""},
    {"metadata", "{}"},
    {"previous_response_id", "null"},
    {"prompt_cache_key", "null"},
    {"prompt_cache_retention", ""},
    {"safety_identifier", "null"},
    {"store", "true"},
    {"user", "null"},
}};

const EchoedField* FieldNamed(absl::string_view key) {
  const auto* const field = std::ranges::find(kFields, key, &EchoedField::key);
  return field != kFields.end() ? field : nullptr;
}

}  // namespace

bool IsEchoed(absl::string_view key) { return FieldNamed(key) != nullptr; }

Echoes EchoesOf(const JsonValue& request) {
  Echoes echoes;
  for (const JsonValue& member : request) {
    const EchoedField* const field = FieldNamed(member.key);
    if (field != nullptr && member.present()) echoes.emplace_back(field->key, member.raw);
  }
  return echoes;
}

std::optional<absl::string_view> FindEcho(const Echoes& echoes, absl::string_view key) {
  const auto found = std::ranges::find(echoes, key, &Echoes::value_type::first);
  if (found == echoes.end()) return std::nullopt;
  return found->second;
}

absl::string_view Unset(const JsonValue& member, const Echoes& asked) {
  const EchoedField* const field = FieldNamed(member.key);
  if (field == nullptr || !member.present()) return member.raw;
  if (!field->unset.empty()) return field->unset;
  return FindEcho(asked, member.key) ? "null" : member.raw;
}

}  // namespace reprise::server::responses
