#include <toml++/toml.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "cli/settings/sources.h"
#include "cli/settings/spelling.h"
#include "core/base/status.h"
#include "core/io/text_file.h"

namespace reprise::cli {
namespace {

// A value as it would be written in a flag.
absl::StatusOr<std::string> TextOf(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* integer = node.as_integer()) return absl::StrCat(integer->get());
  if (const auto* boolean = node.as_boolean()) return boolean->get() ? "true" : "false";
  if (const auto* number = node.as_floating_point()) {
    std::array<char, 32> digits{};
    const auto written = std::to_chars(digits.begin(), digits.end(), number->get());
    return std::string(digits.begin(), written.ptr);
  }
  return absl::InvalidArgumentError("expected one string, number or boolean");
}

// The elements of an array, or else the node itself.
std::vector<const toml::node*> Elements(const toml::node& node) {
  if (!node.is_array()) return {&node};
  std::vector<const toml::node*> elements;
  for (const toml::node& element : *node.as_array()) elements.push_back(&element);
  return elements;
}

// toml++ sorts a table's keys, but rules apply in the order written.
std::vector<std::pair<std::string, const toml::node*>> InFileOrder(const toml::table& table) {
  std::vector<std::pair<std::string, const toml::node*>> members;
  for (const auto& [key, node] : table) members.emplace_back(key.str(), &node);
  std::ranges::sort(members, [](const auto& a, const auto& b) {
    return a.second->source().begin < b.second->source().begin;
  });
  return members;
}

const Setting* Find(const std::vector<Setting>& settings, const std::string& name) {
  const auto found = std::ranges::find_if(settings, [&](const Setting& setting) {
    return setting.name == name && !setting.command_line_only;
  });
  return found == settings.end() ? nullptr : &*found;
}

// Turns the value under one key into assignments.
class KeyReader {
 public:
  KeyReader(const std::string& path, const Setting& setting, Assignments& assignments)
      : path_(path), setting_(setting), assignments_(assignments) {}

  absl::Status Read(const toml::node& node) {
    if (setting_.form != Setting::Form::kRepeated) return ReadText(node);
    for (const toml::node* element : Elements(node)) {
      const bool has_fields = element->is_table() && setting_.parse_fields;
      REPRISE_RETURN_IF_ERROR(has_fields ? ReadTable(*element->as_table()) : ReadText(*element));
    }
    return absl::OkStatus();
  }

 private:
  std::string Origin(const toml::node& node) const {
    return absl::StrCat(path_, ":", node.source().begin.line, ": ", setting_.name);
  }

  absl::Status ReadText(const toml::node& node) {
    const absl::StatusOr<std::string> text = TextOf(node);
    if (!text.ok()) return WithContext(text.status(), Origin(node));
    assignments_.push_back({.setting = &setting_, .origin = Origin(node), .text = *text});
    return absl::OkStatus();
  }

  // One value, or a table of them keyed by their first field.
  absl::Status ReadTable(const toml::table& table) {
    if (!table.is_homogeneous(toml::node_type::table)) return ReadFields(table, {});
    for (const auto& [key, node] : InFileOrder(table)) {
      REPRISE_RETURN_IF_ERROR(ReadFields(*node->as_table(), {{setting_.field_names[0], key}}));
    }
    return absl::OkStatus();
  }

  absl::Status ReadFields(const toml::table& table, Flags::Fields fields) {
    for (const auto& [name, node] : InFileOrder(table)) {
      if (node->is_table()) {
        return absl::InvalidArgumentError(absl::StrCat(Origin(*node), ": unexpected table ", name,
                                                       "; put quotes round a name with a dot"));
      }
      for (const toml::node* element : Elements(*node)) {
        const absl::StatusOr<std::string> text = TextOf(*element);
        if (!text.ok()) return WithContext(text.status(), absl::StrCat(Origin(*node), ": ", name));
        fields.emplace_back(name, *text);
      }
    }
    assignments_.push_back(
        {.setting = &setting_, .origin = Origin(table), .fields = std::move(fields)});
    return absl::OkStatus();
  }

  const std::string& path_;
  const Setting& setting_;
  Assignments& assignments_;
};

absl::StatusOr<toml::table> ParseToml(const std::string& path) {
  REPRISE_ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    // What toml++ "saw" may be part of a secret.
    const std::string description(error.description());
    const std::string cause = description.substr(0, description.find(", saw "));
    const bool is_in_value = !absl::StrContains(cause, "table") && !absl::StrContains(cause, "'='");
    return ErrorAtLine(path, error.source().begin.line,
                       absl::StrCat("not valid TOML at column ", error.source().begin.column, ": ",
                                    cause, is_in_value ? "; a text needs quotes" : ""));
  }
}

}  // namespace

absl::StatusOr<Assignments> ReadConfigFile(const std::string& path,
                                           const std::vector<Setting>& settings,
                                           const std::vector<Setting>& skipped) {
  REPRISE_ASSIGN_OR_RETURN(const toml::table table, ParseToml(path));
  Assignments assignments;
  std::set<std::string> seen;
  for (const auto& [key, node] : InFileOrder(table)) {
    const std::string name = absl::StrReplaceAll(absl::AsciiStrToLower(key), {{"_", "-"}});
    const std::string place = absl::StrCat(path, ":", node->source().begin.line, ": ");
    if (!seen.insert(name).second) {
      return absl::InvalidArgumentError(absl::StrCat(place, name, " is set twice"));
    }
    if (const Setting* setting = Find(settings, name)) {
      REPRISE_RETURN_IF_ERROR(KeyReader(path, *setting, assignments).Read(*node));
    } else if (Find(skipped, name) == nullptr) {
      std::vector<std::string> names;
      for (const Setting& known : settings) {
        if (!known.command_line_only) names.push_back(known.name);
      }
      return absl::InvalidArgumentError(
          absl::StrCat(place, "unknown setting ", key, DidYouMean(key, names)));
    }
  }
  return assignments;
}

}  // namespace reprise::cli
