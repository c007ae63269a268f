#pragma once

#include "absl/strings/string_view.h"

namespace reprise::server {

// Whether the upstream's response says that the caller's credential is no good. The status alone
// does not: some providers refuse one prompt with 403, and some a bad key with 400. A wrong yes
// costs one miss and a wrong no gives hits to a revoked key, so a 403 in doubt counts as yes.
bool RefusesCredential(int status, absl::string_view body);

}  // namespace reprise::server
