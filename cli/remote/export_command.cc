#include <cstdint>
#include <iostream>
#include <string>

#include "absl/strings/str_cat.h"
#include "cli/remote/selector_flags.h"
#include "cli/remote/server_settings.h"
#include "cli/settings/command.h"
#include "core/base/status.h"
#include "core/io/private_file.h"
#include "proto/json.h"

namespace reprise::cli {
namespace {

class ExportCommand final : public Command {
  void Declare(Flags& flags) override {
    flags.Argument("file", path_, /*required=*/false,
                   "Where to write; by default, standard output");
    server_.Declare(flags);
    server_.DeclareAdminToken(flags);
    DeclareSelector(flags, *request_.mutable_selector());
  }

  absl::Status Run() override {
    REPRISE_ASSIGN_OR_RETURN(const AdminClient admin, server_.OpenAdmin());
    REPRISE_ASSIGN_OR_RETURN(PrivateFile file,
                             PrivateFile::Open(path_, PrivateFile::Mode::kReplace));
    int64_t entries = 0;
    int64_t bare_prompts = 0;
    do {
      REPRISE_ASSIGN_OR_RETURN(const v1::ExportResponse page, admin.Export(request_));
      std::string text;
      for (const v1::ExportLine& line : page.lines()) {
        absl::StrAppend(&text, ToJson(line), "\n");
        if (line.has_record()) ++(line.record().has_entry() ? entries : bare_prompts);
      }
      REPRISE_RETURN_IF_ERROR(file.Write(text));
      request_.set_page_token(page.next_page_token());
    } while (!request_.page_token().empty());
    REPRISE_RETURN_IF_ERROR(file.Close());
    std::cerr << "Exported " << entries << " entries, and " << bare_prompts
              << " prompts without an answer.\n";
    return absl::OkStatus();
  }

  std::string path_ = "-";
  ServerSettings server_;
  v1::ExportRequest request_;
};

const bool kRegistered =
    RegisterCommand<ExportCommand>("export", "Write a running proxy's cache as JSON Lines");

}  // namespace
}  // namespace reprise::cli
