#include "cli/settings/command.h"

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <iterator>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "cli/settings/help.h"
#include "cli/settings/settings.h"
#include "cli/settings/sources.h"
#include "cli/settings/spelling.h"
#include "cli/settings/terminal.h"
#include "core/base/status.h"

namespace reprise::cli {
namespace {

constexpr int kExitFailed = 1;
constexpr int kExitMisused = 2;

// Its settings file may be given to any other verb, which then takes the keys that it knows.
constexpr absl::string_view kServerVerb = "serve";

struct Verb {
  std::string summary;
  std::function<std::unique_ptr<Command>()> make;
};

std::map<std::string, Verb>& Verbs() {
  static std::map<std::string, Verb> verbs;
  return verbs;
}

void Complain(absl::string_view message) { std::cerr << "reprise: " << InertLine(message) << '\n'; }

// Only the names may be used: the command that the parsers point into is gone.
std::vector<Setting> NamesIn(const Verb& verb) { return SettingsOf(*verb.make()); }

void WarnOfStrayVariables() {
  std::vector<Setting> all;
  for (const auto& [name, verb] : Verbs())
    std::ranges::move(NamesIn(verb), std::back_inserter(all));
  for (const std::string& line : DescribeStrayVariables(all)) Complain("warning: " + line);
}

// Variables and a file may be meant for the server. So where a name has another meaning there, as
// "tenant" does, this verb takes it from the command line only.
void ShieldFrom(const std::vector<Setting>& of_server, std::vector<Setting>& settings) {
  for (Setting& setting : settings) {
    const auto namesake = std::ranges::find(of_server, setting.name, &Setting::name);
    setting.command_line_only |= namesake != of_server.end() && namesake->kind != setting.kind;
  }
}

absl::Status Configure(CommandLine line, std::vector<Setting>& settings) {
  const auto server = Verbs().find(std::string(kServerVerb));
  const auto of_server = server == Verbs().end() ? std::vector<Setting>() : NamesIn(server->second);
  ShieldFrom(of_server, settings);
  std::vector<Assignments> sources = {std::move(line.assignments), ReadEnvironment(settings)};
  if (const char* path = std::getenv("REPRISE_CONFIG"); path != nullptr && line.config.empty()) {
    line.config = path;
  }
  if (!line.config.empty()) {
    REPRISE_ASSIGN_OR_RETURN(sources.emplace_back(),
                             ReadConfigFile(line.config, settings, of_server));
  }
  return Apply(sources);
}

int RunVerb(const std::string& name, const Verb& verb, const std::vector<std::string>& arguments) {
  const std::unique_ptr<Command> command = verb.make();
  std::vector<Setting> settings = SettingsOf(*command);
  absl::StatusOr<CommandLine> line = ReadCommandLine(arguments, settings);
  if (line.ok() && line->wants_help) {
    std::cout << VerbHelp(name, verb.summary, settings);
    return EXIT_SUCCESS;
  }
  const absl::Status configured = line.ok() ? Configure(*std::move(line), settings) : line.status();
  if (!configured.ok()) {
    Complain(configured.message());
    return kExitMisused;
  }
  WarnOfStrayVariables();
  absl::Status status = command->Run();
  if (!std::cout.flush()) status.Update(absl::DataLossError("cannot write to standard output"));
  if (status.ok()) return EXIT_SUCCESS;
  Complain(status.message());
  return kExitFailed;
}

std::string Help() {
  std::vector<std::pair<std::string, std::string>> summaries;
  for (const auto& [name, verb] : Verbs()) summaries.emplace_back(name, verb.summary);
  return ProgramHelp(summaries);
}

std::string DescribeUnknownVerb(const std::string& word) {
  std::vector<std::string> names = {"--help", "--version"};
  for (const auto& [name, verb] : Verbs()) names.push_back(name);
  const std::string shown = word.substr(0, word.find('='));
  const std::string hint = DidYouMean(shown, names);
  return absl::StrCat("unknown verb ", shown, hint.empty() ? "; see `reprise --help`" : hint);
}

}  // namespace

bool RegisterCommand(absl::string_view name, absl::string_view summary,
                     std::function<std::unique_ptr<Command>()> make) {
  return Verbs().emplace(name, Verb{std::string(summary), std::move(make)}).second;
}

int RunProgram(int argc, const char* const* argv) {
  if (argc < 2) {
    std::cerr << Help();
    return kExitMisused;
  }
  std::string name = argv[1];
  std::vector<std::string> arguments(argv + 2, argv + argc);
  if (name == "--version" || name == "version") {
    std::cout << "reprise " REPRISE_VERSION "\n";
    return EXIT_SUCCESS;
  }
  if (name == "--help" || name == "-h" || name == "help") {
    if (arguments.empty()) {
      std::cout << Help();
      return EXIT_SUCCESS;
    }
    name = std::exchange(arguments.front(), "--help");
  }
  const auto verb = Verbs().find(name);
  if (verb != Verbs().end()) return RunVerb(name, verb->second, arguments);
  Complain(DescribeUnknownVerb(name));
  return kExitMisused;
}

}  // namespace reprise::cli
