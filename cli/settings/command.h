#pragma once

#include <functional>
#include <memory>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "cli/settings/flags.h"

namespace reprise::cli {

// One verb of the program, such as `reprise serve`.
class Command {
 public:
  virtual ~Command() = default;

  virtual void Declare(Flags& flags) = 0;
  // Runs once the settings are parsed. An error is printed as one line, and the exit code is 1.
  virtual absl::Status Run() = 0;
};

// Adds a verb to the program. Use it in a file named *_command.cc:
//
//   const bool kRegistered = RegisterCommand<PlanCommand>("plan", "Choose a cache");
bool RegisterCommand(absl::string_view name, absl::string_view summary,
                     std::function<std::unique_ptr<Command>()> make);
template <typename T>
bool RegisterCommand(absl::string_view name, absl::string_view summary) {
  return RegisterCommand(name, summary, [] { return std::make_unique<T>(); });
}

// Runs the verb that the arguments name, and returns the exit code.
int RunProgram(int argc, const char* const* argv);

}  // namespace reprise::cli
