#pragma once

#include <optional>

#include "absl/strings/string_view.h"
#include "server/net/fetch.h"

namespace reprise::server {

// The status page ("/") or a file that it loads; nothing for any other path. These hold no data,
// so they need no token. The page gets its data from the JSON admin API.
std::optional<HttpResponse> StatusPageAsset(absl::string_view path);

}  // namespace reprise::server
