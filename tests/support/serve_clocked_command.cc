// `serve` on a clock that a test moves. Each line of standard input, "advance SECONDS" or "drain",
// is answered by "ok" once it is done.
#include <poll.h>
#include <unistd.h>

#include <iostream>
#include <string>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "cli/settings/command.h"
#include "server/app/serve.h"

namespace reprise::cli {
namespace {

constexpr int kPollMilliseconds = 20;

class ServeClockedCommand final : public Command {
 public:
  void Declare(Flags& flags) override { server::Declare(flags, options_); }

  absl::Status Run() override {
    return server::Serve(options_, clock_, [this](const std::stop_token& stop, Engine& engine) {
      pollfd input{.fd = STDIN_FILENO, .events = POLLIN};
      while (!stop.stop_requested()) {
        if (poll(&input, 1, kPollMilliseconds) <= 0) continue;
        std::string line;
        if (!std::getline(std::cin, line)) return;
        std::cout << (Obey(line, engine) ? "ok" : "unknown") << '\n' << std::flush;
      }
    });
  }

 private:
  bool Obey(absl::string_view line, Engine& engine) {
    if (line == "drain") {
      engine.Drain();
      return true;
    }
    double seconds = 0;
    if (!absl::ConsumePrefix(&line, "advance ") || !absl::SimpleAtod(line, &seconds)) return false;
    clock_.Advance(absl::Seconds(seconds));
    return true;
  }

  server::ServeOptions options_;
  ManualClock clock_{SystemClock().Now()};
};

const bool kRegistered =
    RegisterCommand<ServeClockedCommand>("serve-clocked", "Run the proxy on a test's clock");

}  // namespace
}  // namespace reprise::cli
