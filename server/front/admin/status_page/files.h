#pragma once

#include <optional>

#include "absl/strings/string_view.h"

namespace reprise::server {

// The content of a file in this folder. cmake/status_page.cmake generates the definition.
std::optional<absl::string_view> StatusPageFile(absl::string_view name);

}  // namespace reprise::server
