#pragma once

#include "cli/remote/output.h"
#include "cli/remote/server_settings.h"
#include "cli/settings/command.h"
#include "core/base/status.h"

namespace reprise::cli {

// A verb that makes admin calls, and prints their results for people or as JSON.
class AdminVerb : public Command {
 public:
  void Declare(Flags& flags) final {
    DeclareJson(flags, json_);
    server_.Declare(flags);
    server_.DeclareAdminToken(flags);
    DeclareOwn(flags);
  }

  absl::Status Run() final {
    REPRISE_ASSIGN_OR_RETURN(const AdminClient admin, server_.OpenAdmin());
    return RunWith(admin);
  }

 protected:
  virtual void DeclareOwn(Flags& flags) = 0;
  virtual absl::Status RunWith(const AdminClient& admin) = 0;

  // Prints a result as JSON if that was asked for, and else with `print`.
  template <typename Message, typename Print>
  absl::Status Show(const absl::StatusOr<Message>& result, Print print) const {
    if (result.ok()) json_ ? PrintJson(*result) : print(*result);
    return result.status();
  }

  ServerSettings& server() { return server_; }
  bool json() const { return json_; }

 private:
  ServerSettings server_;
  bool json_ = false;
};

}  // namespace reprise::cli
