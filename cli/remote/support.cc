#include "cli/remote/support.h"

#include "absl/strings/str_cat.h"
#include "core/base/status.h"

namespace reprise::cli {

absl::Status RefuseFirstRelease(const AdminClient& admin, absl::string_view flags) {
  v1::PurgeRequest trial;
  trial.mutable_selector()->set_entry_id("0000000000000001");
  trial.set_with_copies(true);
  trial.set_dry_run(true);
  REPRISE_ASSIGN_OR_RETURN(const v1::PurgeResponse response, admin.Purge(trial));
  if (response.has_copies()) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat("the proxy is too old for ", flags));
}

}  // namespace reprise::cli
