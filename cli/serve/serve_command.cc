#include "cli/settings/command.h"
#include "server/app/serve.h"

namespace reprise::cli {
namespace {

class ServeCommand final : public Command {
 public:
  void Declare(Flags& flags) override { server::Declare(flags, options_); }
  absl::Status Run() override { return server::Serve(options_, SystemClock()); }

 private:
  server::ServeOptions options_;
};

const bool kRegistered = RegisterCommand<ServeCommand>("serve", "Run the proxy");

}  // namespace
}  // namespace reprise::cli
