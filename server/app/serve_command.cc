#include "cli/command.h"
#include "server/app/serve.h"

namespace reprise {
namespace {

class ServeCommand final : public Command {
 public:
  void Declare(Flags& flags) override { reprise::Declare(flags, options_); }
  absl::Status Run() override { return Serve(options_, SystemClock()); }

 private:
  ServeOptions options_;
};

const bool kRegistered = RegisterCommand<ServeCommand>("serve", "Run the proxy");

}  // namespace
}  // namespace reprise
