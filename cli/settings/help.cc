#include "cli/settings/help.h"

#include <algorithm>
#include <cstddef>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace reprise::cli {
namespace {

constexpr size_t kWidth = 100;
constexpr size_t kVerbColumn = 16;
constexpr size_t kFlagColumn = 36;

// A term, and its description wrapped in a column beside it.
std::string Row(absl::string_view term, absl::string_view description, size_t column) {
  std::string rows;
  std::string line = absl::StrCat("  ", term, " ");
  bool full = line.size() >= column;
  for (const absl::string_view word : absl::StrSplit(description, ' ', absl::SkipEmpty())) {
    if (full || line.size() + 1 + word.size() > kWidth) {
      absl::StrAppend(&rows, absl::StripSuffix(line, " "), "\n");
      line.clear();
      full = false;
    }
    line.resize(std::max(line.size(), column - 1), ' ');
    absl::StrAppend(&line, " ", word);
  }
  return absl::StrCat(rows, line, "\n");
}

std::string Describe(const Setting& setting) {
  std::string text(absl::StripSuffix(setting.help, "."));
  if (!setting.field_names.empty()) {
    absl::StrAppend(&text, " [fields: ", absl::StrJoin(setting.field_names, ", "), "]");
  }
  if (setting.form == Setting::Form::kRepeated) text += " [repeatable]";
  if (setting.command_line_only && setting.form != Setting::Form::kArgument) text += " [flag only]";
  if (!setting.shown_default.empty()) {
    absl::StrAppend(&text, " [default: ", setting.shown_default, "]");
  }
  return text;
}

std::string Term(const Setting& setting) {
  if (setting.form == Setting::Form::kArgument) return setting.kind;
  if (setting.form != Setting::Form::kSwitch)
    return absl::StrCat(setting.Flag(), " ", setting.kind);
  return setting.Flag() + (setting.shown_default.empty() ? "" : "[=false]");
}

}  // namespace

std::string ProgramHelp(const std::vector<std::pair<std::string, std::string>>& verbs) {
  std::string help =
      "Reprise is a semantic cache proxy for LLM APIs.\n\n"
      "Usage: reprise VERB [FLAGS]\n\nVerbs:\n";
  for (const auto& [name, summary] : verbs) help += Row(name, summary, kVerbColumn);
  return help +
         "\nStart with `reprise serve --upstream mock`. `reprise VERB --help` lists a verb's "
         "flags,\nand `reprise --version` prints the version.\n";
}

std::string VerbHelp(absl::string_view verb, absl::string_view summary,
                     const std::vector<Setting>& settings) {
  std::string usage = absl::StrCat("Usage: reprise ", verb, " [FLAGS]");
  std::vector<std::pair<std::string, std::string>> sections = {{"Arguments", ""}};
  const auto rows_under = [&sections](const std::string& heading) -> std::string& {
    for (auto& [name, rows] : sections) {
      if (name == heading) return rows;
    }
    return sections.emplace_back(heading, "").second;
  };
  for (const Setting& setting : settings) {
    const bool is_argument = setting.form == Setting::Form::kArgument;
    if (is_argument) usage += setting.required ? " " + setting.kind : " [" + setting.kind + "]";
    rows_under(is_argument ? "Arguments" : setting.section) +=
        Row(Term(setting), Describe(setting), kFlagColumn);
  }
  rows_under("General") += Row("--config FILE", "Read settings from this TOML file", kFlagColumn) +
                           Row("--help", "Print this text", kFlagColumn);

  std::string help = absl::StrCat(absl::StripSuffix(summary, "."), ".\n\n", usage, "\n");
  for (const auto& [heading, rows] : sections) {
    if (!rows.empty()) absl::StrAppend(&help, "\n", heading, ":\n", rows);
  }
  return help +
         "\nA flag --some-name overrides the variable REPRISE_SOME_NAME, which overrides the "
         "file's key\nsome-name.\n";
}

}  // namespace reprise::cli
