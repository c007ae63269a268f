#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "reprise/admin_client.h"

namespace reprise::cli {

// Fails, naming `flags`, if the proxy is of the first release. That one ignores the fields that it
// does not know, and so would confirm something other than what was asked.
absl::Status RefuseFirstRelease(const AdminClient& admin, absl::string_view flags);

}  // namespace reprise::cli
