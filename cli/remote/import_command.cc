#include <iostream>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "cli/remote/admin_verb.h"
#include "cli/remote/importer.h"
#include "cli/remote/support.h"
#include "cli/settings/values.h"
#include "core/io/table_reader.h"

namespace reprise::cli {
namespace {

void PrintTotals(const v1::ImportResponse& totals) {
  std::cout << "Imported " << totals.entries() << " entries, and " << totals.remembered_prompts()
            << " prompts without an answer.\n";
  if (totals.expired() > 0) {
    std::cout << totals.expired() << " answers had expired, so only their prompts were kept.\n";
  }
  if (totals.refused() > 0) {
    std::cout << totals.refused()
              << " were refused: there was no room, or a pinned answer has their place.\n";
  }
}

class ImportCommand final : public AdminVerb {
  void DeclareOwn(Flags& flags) override {
    server().DeclareApiKey(flags);
    flags.Argument("file", path_, /*required=*/true,
                   "An export, or a table of requests and answers; - for standard input");
    flags.CommandLineOnly();
    flags.Section("Lifetime");
    flags.Switch("pin", pin_, "Keep these answers until they are purged");
    flags.Section("For a table of requests and answers");
    flags.Text("tenant", "NAME", tenant_, "The named tenant whose cache it fills");
    flags.Switch("anonymous", anonymous_, "Fill the cache of clients that send no credential");
    server::Declare(flags, "", template_);
  }

  absl::Status RunWith(const AdminClient& admin) override {
    REPRISE_ASSIGN_OR_RETURN(std::optional<v1::Caller> caller, Owner());
    REPRISE_ASSIGN_OR_RETURN(server::RequestRows requests, server::RequestRows::Open(template_));
    if (pin_) REPRISE_RETURN_IF_ERROR(RefuseFirstRelease(admin, "--pin"));
    Importer importer(admin, std::move(requests), std::move(caller), pin_);
    bool any_row = false;
    const absl::Status read = ReadTable(path_, server::RequestRows::table(), [&](const Row& row) {
      any_row = true;
      return importer.Add(row);
    });
    // The rows still waiting came before any that could not be read.
    absl::Status status = importer.Flush();
    status.Update(read);
    if (status.ok() && !any_row) return absl::InvalidArgumentError(path_ + " has no rows");
    if (status.ok())
      return Show(absl::StatusOr<v1::ImportResponse>(importer.totals()), PrintTotals);
    if (importer.totals().entries() == 0) return status;
    return {status.code(), absl::StrCat(status.message(), " (", importer.totals().entries(),
                                        " entries were imported; importing again is harmless)")};
  }

  absl::StatusOr<std::optional<v1::Caller>> Owner() {
    v1::Caller caller;
    if (anonymous_ && !tenant_.empty()) {
      return absl::InvalidArgumentError("give --tenant or --anonymous, not both");
    }
    if (anonymous_) return caller;
    if (!tenant_.empty()) {
      REPRISE_ASSIGN_OR_RETURN(*caller.mutable_tenant(), ParseUtf8(tenant_));
    } else if (!server().api_key().empty()) {
      caller.set_credential(server().api_key());
    } else {
      return std::nullopt;
    }
    return caller;
  }

  std::string path_;
  std::string tenant_;
  bool anonymous_ = false;
  bool pin_ = false;
  server::RequestTemplate template_;
};

const bool kRegistered = RegisterCommand<ImportCommand>(
    "import", "Fill a running proxy from an export, or from requests with their answers");

}  // namespace
}  // namespace reprise::cli
