// Small pieces of JSON, as the rest of this folder writes them.
#pragma once

#include <initializer_list>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "server/wire/json.h"

namespace reprise::server::responses {

struct Change {
  absl::string_view key;
  absl::string_view json;  // Empty to take the member out.
};

// `object` with those of the changes for which it has a member.
std::string Changed(const JsonValue& object, std::initializer_list<Change> changes);

std::string Quoted(absl::string_view text);
std::string ArrayOf(const std::vector<std::string>& elements);

}  // namespace reprise::server::responses
