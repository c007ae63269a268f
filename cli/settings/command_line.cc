#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "cli/settings/sources.h"
#include "cli/settings/spelling.h"
#include "core/base/status.h"

namespace reprise::cli {
namespace {

using Form = Setting::Form;

// Whether it is meant as a flag, rather than as "-5", "-" or the text "- a list".
bool LooksLikeFlag(absl::string_view word) {
  const size_t dashes = word.find_first_not_of('-');
  return (dashes == 1 || dashes == 2) && absl::ascii_isalpha(word[dashes]);
}

std::string FlagPart(const std::string& word) { return word.substr(0, word.find('=')); }

// Finds the faults that CLI11 would misreport or let through, and puts each value in a word of its
// own. A value after "=" is never quoted in an error, since it may be a secret.
absl::StatusOr<std::vector<std::string>> CheckFlags(const std::vector<std::string>& arguments,
                                                    const std::map<std::string, Form>& forms) {
  std::vector<std::string> words;
  std::vector<std::string> positionals = {"--"};
  for (auto next = arguments.begin(); next != arguments.end();) {
    const std::string& word = *next++;
    if (word == "--") {
      positionals.insert(positionals.end(), std::exchange(next, arguments.end()), arguments.end());
      continue;
    }
    if (!LooksLikeFlag(word)) {
      positionals.push_back(word);
      continue;
    }
    const std::string flag = FlagPart(word);
    const auto found = forms.find(flag);
    if (found == forms.end()) {
      std::vector<std::string> flags;
      for (const auto& [name, form] : forms) flags.push_back(name);
      return absl::InvalidArgumentError(
          absl::StrCat("unknown flag ", flag, DidYouMean(flag, flags)));
    }
    if (found->second == Form::kSwitch) {
      words.push_back(word);
    } else if (flag != word) {
      words.insert(words.end(), {flag, word.substr(flag.size() + 1)});
    } else if (next != arguments.end() &&
               !(absl::StartsWith(*next, "--") && LooksLikeFlag(*next))) {
      words.insert(words.end(), {flag, *next++});
    } else {
      return absl::InvalidArgumentError(absl::StrCat(flag, " needs a value"));
    }
  }
  if (positionals.size() > 1) words.insert(words.end(), positionals.begin(), positionals.end());
  return words;
}

CLI::Option* AddOption(CLI::App& app, const Setting& setting) {
  if (setting.form == Form::kSwitch) return app.add_flag(setting.Flag());
  if (setting.form == Form::kArgument) return app.add_option(setting.kind);
  return app.add_option(setting.Flag())->take_all();
}

absl::StatusOr<CommandLine> Parse(std::vector<std::string> words,
                                  const std::vector<Setting>& settings) {
  CommandLine line;
  CLI::App app;
  app.set_help_flag();
  app.allow_extras();
  const CLI::Option* help = app.add_flag("-h,--help");
  const CLI::Option* config = app.add_option("--config")->take_all();
  std::vector<const CLI::Option*> options;
  options.reserve(settings.size());
  for (const Setting& setting : settings) options.push_back(AddOption(app, setting));

  std::ranges::reverse(words);  // As CLI11 wants them.
  app.parse(std::move(words));
  line.wants_help = help->count() > 0;
  if (line.wants_help) return line;
  if (config->count() > 0) line.config = config->results().back();
  for (const std::string& extra : app.remaining()) {
    if (extra == "--") continue;
    return absl::InvalidArgumentError(
        absl::StrCat("unexpected argument \"", extra, "\"; put quotes round a text with spaces"));
  }
  for (size_t i = 0; i < settings.size(); ++i) {
    const Setting& setting = settings[i];
    const std::string origin = setting.form == Form::kArgument ? setting.kind : setting.Flag();
    const std::vector<std::string>& values = options[i]->results();
    if (setting.required && values.empty()) {
      return absl::InvalidArgumentError(absl::StrCat(origin, " is missing"));
    }
    for (const std::string& value : values) {
      line.assignments.push_back({.setting = &setting, .origin = origin, .text = value});
    }
  }
  return line;
}

}  // namespace

absl::StatusOr<CommandLine> ReadCommandLine(const std::vector<std::string>& arguments,
                                            const std::vector<Setting>& settings) {
  std::map<std::string, Form> forms = {
      {"--help", Form::kSwitch}, {"-h", Form::kSwitch}, {"--config", Form::kSingle}};
  for (const Setting& setting : settings) {
    if (setting.form != Form::kArgument) forms[setting.Flag()] = setting.form;
  }
  REPRISE_ASSIGN_OR_RETURN(std::vector<std::string> words, CheckFlags(arguments, forms));
  try {
    return Parse(std::move(words), settings);
  } catch (const CLI::Error& error) {
    return absl::InvalidArgumentError(error.what());
  }
}

}  // namespace reprise::cli
