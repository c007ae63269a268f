#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace reprise::cli {

// The settings of one verb. The setting "max-wrong" is the flag --max-wrong, the variable
// REPRISE_MAX_WRONG, or the key max-wrong (or max_wrong) in the TOML file that --config names, in
// that order of precedence. A target's value when it is declared is its default, and it must
// outlive the parse.
class Flags {
 public:
  // Its error says what is wrong with the value; the parser adds where the value came from.
  using Parser = std::function<absl::Status(absl::string_view value)>;
  // The named parts of one value, in order. A name may repeat.
  using Fields = std::vector<std::pair<std::string, std::string>>;
  using FieldsParser = std::function<absl::Status(const Fields& fields)>;

  virtual ~Flags() = default;

  // Settings declared from now on go under this heading in --help.
  virtual void Section(absl::string_view heading) = 0;
  // Settings declared from now on are never taken from a variable or a file.
  virtual void CommandLineOnly() = 0;

  virtual void Switch(absl::string_view name, bool& target, absl::string_view help) = 0;
  // `kind` stands for the value in --help: "URL", "HOST:PORT", "FILE".
  virtual void Text(absl::string_view name, absl::string_view kind, std::string& target,
                    absl::string_view help) = 0;
  // Text that is never shown. It also gets NAME-file, to keep it off the command line.
  virtual void Secret(absl::string_view name, std::string& target, absl::string_view help) = 0;
  virtual void Integer(absl::string_view name, int64_t& target, int64_t min, int64_t max,
                       absl::string_view help) = 0;
  virtual void Number(absl::string_view name, double& target, double min, double max,
                      absl::string_view help) = 0;
  // "512MiB", "1GB" or a plain count.
  virtual void Bytes(absl::string_view name, int64_t& target, absl::string_view help) = 0;
  // "250ms", "24h", "7d", "0"; never negative.
  virtual void Duration(absl::string_view name, absl::Duration& target, absl::string_view help) = 0;
  // Any other single value.
  virtual void Custom(absl::string_view name, absl::string_view kind,
                      absl::string_view shown_default, Parser parse, absl::string_view help) = 0;
  // `parse` is called for each value: a repeated flag, a TOML array, or a variable's lines.
  virtual void Repeated(absl::string_view name, absl::string_view kind, Parser parse,
                        absl::string_view help) = 0;
  // Like Repeated, for values made of the fields in `names`. These three mean the same:
  //
  //   --price model=gpt-4o,input=2.5     [[price]]              [price.gpt-4o]
  //                                      model = "gpt-4o"       input = 2.5
  //                                      input = 2.5
  //
  // A table's key is the first of `names`, and an array repeats its field. In a flag, only a comma
  // before "name=" ends a value, and "\," never does.
  virtual void Table(absl::string_view name, std::span<const char* const> names, FieldsParser parse,
                     absl::string_view help) = 0;
  // One of `names`; `choose` gets its index.
  virtual void OneOf(absl::string_view name, std::span<const char* const> names, size_t initial,
                     std::function<void(size_t)> choose, absl::string_view help) = 0;
  // A positional argument, in the order declared. Only the command line can give one.
  virtual void Argument(absl::string_view name, std::string& target, bool required,
                        absl::string_view help) = 0;

  // An enumeration whose values count up from 0 in the order of `names`.
  template <typename Enum>
  void Choice(absl::string_view name, Enum& target, std::span<const char* const> names,
              absl::string_view help) {
    OneOf(
        name, names, static_cast<size_t>(target),
        [&target](size_t index) { target = static_cast<Enum>(index); }, help);
  }
};

}  // namespace reprise::cli
