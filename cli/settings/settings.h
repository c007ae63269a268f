// What a verb declared, as data that the sources and --help can walk.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "cli/settings/command.h"
#include "cli/settings/flags.h"

namespace reprise::cli {

struct Setting {
  enum class Form : uint8_t { kSwitch, kSingle, kRepeated, kArgument };

  Form form = Form::kSingle;
  std::string name;
  std::string kind;  // Stands for the value in --help.
  std::string shown_default;
  std::string help;
  std::string section;
  Flags::Parser parse;
  std::string rival;  // The other way to give a secret: NAME for NAME-file, and the reverse.
  bool required = false;
  bool command_line_only = false;
  // Of a table only.
  std::vector<std::string> field_names;
  Flags::FieldsParser parse_fields;

  std::string Flag() const;      // "--max-wrong"
  std::string Variable() const;  // "REPRISE_MAX_WRONG"
};

// The settings point into `command`.
std::vector<Setting> SettingsOf(Command& command);

// One value that a source gives.
struct Assignment {
  const Setting* setting = nullptr;
  std::string origin;  // Begins an error: "--capacity", "reprise.toml:3: capacity".
  std::string text;
  std::optional<Flags::Fields> fields;  // In place of `text`, from a TOML table.
};
using Assignments = std::vector<Assignment>;

// Gives each setting the values of the first source that has any.
absl::Status Apply(const std::vector<Assignments>& sources);

}  // namespace reprise::cli
