#include "cli/settings/settings.h"

#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "cli/settings/spelling.h"
#include "cli/settings/values.h"
#include "core/base/status.h"
#include "core/io/text_file.h"

namespace reprise::cli {
namespace {

using Form = Setting::Form;

// A parser that stores what `parse` returns.
template <typename T, typename Parse>
Flags::Parser Into(T& target, Parse parse) {
  return [&target, parse](absl::string_view text) -> absl::Status {
    REPRISE_ASSIGN_OR_RETURN(target, parse(text));
    return absl::OkStatus();
  };
}

absl::StatusOr<std::string> Verbatim(absl::string_view text) { return std::string(text); }

absl::StatusOr<std::string> ParseSecret(absl::string_view text) {
  const absl::string_view secret = absl::StripAsciiWhitespace(text);
  if (std::ranges::any_of(secret, absl::ascii_iscntrl)) {
    return absl::InvalidArgumentError("expected a single line of text");
  }
  return std::string(secret);
}

absl::StatusOr<std::string> ReadSecret(absl::string_view path) {
  REPRISE_ASSIGN_OR_RETURN(const std::string text, ReadTextFile(std::string(path)));
  REPRISE_ASSIGN_OR_RETURN(std::string secret, ParseSecret(text));
  // An empty secret usually means "no check", which a file that failed to fill must not choose.
  if (secret.empty()) return absl::InvalidArgumentError(absl::StrCat(path, " is empty"));
  return secret;
}

absl::Status CheckFieldNames(Flags::Fields& fields, const std::vector<std::string>& names) {
  for (auto& [name, value] : fields) {
    std::ranges::replace(name, '_', '-');
    if (std::ranges::find(names, name) != names.end()) continue;
    const std::string hint = DidYouMean(name, names);
    return absl::InvalidArgumentError(absl::StrCat(
        "unknown field ", name,
        hint.empty() ? absl::StrCat("; the fields are ", absl::StrJoin(names, ", ")) : hint));
  }
  return absl::OkStatus();
}

class Recorder final : public Flags {
 public:
  std::vector<Setting> Take() { return std::move(settings_); }

  void Section(absl::string_view heading) override { section_ = std::string(heading); }
  void CommandLineOnly() override { command_line_only_ = true; }

  void Switch(absl::string_view name, bool& target, absl::string_view help) override {
    Add(Form::kSwitch, name, "", Into(target, ParseBool), help).shown_default =
        target ? "true" : "";
  }

  void Text(absl::string_view name, absl::string_view kind, std::string& target,
            absl::string_view help) override {
    Custom(name, kind, target, Into(target, Verbatim), help);
  }

  void Secret(absl::string_view name, std::string& target, absl::string_view help) override {
    const std::string file = absl::StrCat(name, "-file");
    Add(Form::kSingle, name, "SECRET", Into(target, ParseSecret), help).rival = file;
    Add(Form::kSingle, file, "FILE", Into(target, ReadSecret),
        absl::StrCat("Read --", name, " from this file"))
        .rival = std::string(name);
  }

  void Integer(absl::string_view name, int64_t& target, int64_t min, int64_t max,
               absl::string_view help) override {
    const auto parse = [=](absl::string_view text) { return ParseInteger(text, min, max); };
    // A default outside the range stands for "not given".
    Custom(name, "N", target >= min && target <= max ? absl::StrCat(target) : "",
           Into(target, parse), help);
  }

  void Number(absl::string_view name, double& target, double min, double max,
              absl::string_view help) override {
    const auto parse = [=](absl::string_view text) { return ParseNumber(text, min, max); };
    Custom(name, "NUMBER", target >= min && target <= max ? absl::StrCat(target) : "",
           Into(target, parse), help);
  }

  void Bytes(absl::string_view name, int64_t& target, absl::string_view help) override {
    Custom(name, "SIZE", FormatBytes(target), Into(target, ParseBytes), help);
  }

  void Duration(absl::string_view name, absl::Duration& target, absl::string_view help) override {
    const auto parse = [](absl::string_view text) { return ParseDuration(text); };
    Custom(name, "DURATION", target == absl::InfiniteDuration() ? "" : absl::FormatDuration(target),
           Into(target, parse), help);
  }

  void Custom(absl::string_view name, absl::string_view kind, absl::string_view shown_default,
              Parser parse, absl::string_view help) override {
    Add(Form::kSingle, name, kind, std::move(parse), help).shown_default =
        std::string(shown_default);
  }

  void Repeated(absl::string_view name, absl::string_view kind, Parser parse,
                absl::string_view help) override {
    Add(Form::kRepeated, name, kind, std::move(parse), help);
  }

  void Table(absl::string_view name, std::span<const char* const> names, FieldsParser parse,
             absl::string_view help) override {
    Setting& setting = Add(Form::kRepeated, name, "FIELD=VALUE,...", nullptr, help);
    setting.field_names = {names.begin(), names.end()};
    setting.parse_fields = std::move(parse);
  }

  void OneOf(absl::string_view name, std::span<const char* const> names, size_t initial,
             std::function<void(size_t)> choose, absl::string_view help) override {
    auto parse = [choices = std::vector(names.begin(), names.end()),
                  choose = std::move(choose)](absl::string_view text) -> absl::Status {
      REPRISE_ASSIGN_OR_RETURN(const size_t index, ParseChoice(text, choices));
      choose(index);
      return absl::OkStatus();
    };
    Custom(name, absl::StrJoin(names, "|"), initial < names.size() ? names[initial] : "",
           std::move(parse), help);
  }

  void Argument(absl::string_view name, std::string& target, bool required,
                absl::string_view help) override {
    Setting& setting =
        Add(Form::kArgument, name, absl::AsciiStrToUpper(name), Into(target, Verbatim), help);
    setting.required = required;
    setting.command_line_only = true;
  }

 private:
  Setting& Add(Form form, absl::string_view name, absl::string_view kind, Parser parse,
               absl::string_view help) {
    return settings_.emplace_back(Setting{.form = form,
                                          .name = std::string(name),
                                          .kind = std::string(kind),
                                          .help = std::string(help),
                                          .section = section_,
                                          .parse = std::move(parse),
                                          .command_line_only = command_line_only_});
  }

  std::vector<Setting> settings_;
  std::string section_ = "Settings";
  bool command_line_only_ = false;
};

absl::Status Assign(const Assignment& assignment) {
  const Setting& setting = *assignment.setting;
  if (!setting.parse_fields) return setting.parse(assignment.text);
  REPRISE_ASSIGN_OR_RETURN(Flags::Fields fields,
                           assignment.fields ? *assignment.fields : ParseFields(assignment.text));
  REPRISE_RETURN_IF_ERROR(CheckFieldNames(fields, setting.field_names));
  return setting.parse_fields(fields);
}

}  // namespace

std::string Setting::Flag() const { return absl::StrCat("--", name); }

std::string Setting::Variable() const {
  return "REPRISE_" + absl::AsciiStrToUpper(absl::StrReplaceAll(name, {{"-", "_"}}));
}

std::vector<Setting> SettingsOf(Command& command) {
  Recorder recorder;
  command.Declare(recorder);
  return recorder.Take();
}

absl::Status Apply(const std::vector<Assignments>& sources) {
  std::set<std::string> settled;
  for (const Assignments& source : sources) {
    std::set<std::string> given;
    for (const Assignment& assignment : source) {
      const Setting& setting = *assignment.setting;
      if (settled.contains(setting.name) || settled.contains(setting.rival)) continue;
      if (given.contains(setting.rival)) {
        return absl::InvalidArgumentError(absl::StrCat(assignment.origin, ": give ", setting.rival,
                                                       " or ", setting.name, ", not both"));
      }
      REPRISE_RETURN_IF_ERROR(WithContext(Assign(assignment), assignment.origin));
      if (setting.form != Form::kArgument) given.insert(setting.name);
    }
    settled.merge(given);
  }
  return absl::OkStatus();
}

}  // namespace reprise::cli
