#include "core/io/row.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/base/log.h"
#include "core/base/status.h"
#include "core/io/text_file.h"

namespace reprise {
namespace {

constexpr size_t kMaxShownBytes = 40;
constexpr double kMaxExactInteger = 0x1p53;

// With the no-break spaces and the minus sign that spreadsheets write as their ASCII kin.
std::string Plain(absl::string_view text) {
  std::string plain =
      absl::StrReplaceAll(text, {{"\u00A0", " "}, {"\u202F", " "}, {"\u2212", "-"}});
  absl::StripAsciiWhitespace(&plain);
  return plain;
}

// Whether `text` is digits in groups of three, such as 12,345,678.
bool IsGrouped(absl::string_view text, char separator) {
  if (absl::StartsWith(text, "-") || absl::StartsWith(text, "+")) text.remove_prefix(1);
  const std::vector<absl::string_view> groups = absl::StrSplit(text, separator);
  if (groups.size() < 2 || groups[0].empty() || groups[0].size() > 3 || text[0] == '0') {
    return false;
  }
  return std::ranges::all_of(text,
                             [&](char c) { return c == separator || absl::ascii_isdigit(c); }) &&
         std::all_of(groups.begin() + 1, groups.end(),
                     [](auto group) { return group.size() == 3; });
}

absl::StatusOr<double> ParseNumber(const std::string& text, bool dot_may_group) {
  size_t point = text.find_last_of(".,");
  if (point != std::string::npos && IsGrouped(text, text[point])) {
    if (text.find(text[point]) != point) {
      point = std::string::npos;
    } else if (text[point] == ',' || dot_may_group) {
      return absl::InvalidArgumentError(
          "could be a decimal or thousands; drop the separator, or add a decimal place");
    }
  }
  std::string digits = text.substr(0, point);
  for (const char separator : {',', '.', ' ', '\''}) {
    if (IsGrouped(digits, separator)) std::erase(digits, separator);
  }
  const bool one_point = !absl::StrContains(digits, '.');
  if (point != std::string::npos) absl::StrAppend(&digits, ".", text.substr(point + 1));
  double value = 0;
  if (!one_point || absl::StrContains(absl::AsciiStrToLower(digits), 'x') ||
      !absl::SimpleAtod(digits, &value) || !std::isfinite(value)) {
    return absl::InvalidArgumentError("is not a number");
  }
  return value;
}

std::string WithoutCurrency(absl::string_view text) {
  for (const absl::string_view currency : {"US$", "$", "€", "£", "¥", "₹", "USD", "EUR", "GBP"}) {
    if (absl::ConsumePrefix(&text, currency) || absl::ConsumeSuffix(&text, currency)) break;
  }
  return std::string(absl::StripAsciiWhitespace(text));
}

}  // namespace

std::string FoldColumnName(absl::string_view name) {
  std::string folded;
  for (const char c : Plain(name)) {
    const bool spacing = absl::ascii_isspace(c) || c == '-' || (c == '_' && !folded.empty());
    if (!spacing) folded += absl::ascii_tolower(c);
  }
  return folded;
}

const Row::Cell* Row::Find(absl::string_view column) const {
  const auto found = std::ranges::find(cells_, FoldColumnName(column), &Cell::column);
  return found == cells_.end() ? nullptr : &*found;
}

const Row::Cell* Row::FindAny(std::initializer_list<absl::string_view> columns) const {
  for (const absl::string_view column : columns) {
    if (const Cell* cell = Find(column)) return cell;
  }
  return nullptr;
}

std::optional<std::string> Row::Text(absl::string_view column) const {
  const Cell* cell = Find(column);
  if (cell == nullptr) return std::nullopt;
  return cell->text;
}

absl::StatusOr<std::optional<double>> Row::Number(absl::string_view column) const {
  const Cell* cell = Find(column);
  const std::string text = cell == nullptr ? "" : Plain(cell->text);
  if (text.empty()) return std::nullopt;
  return NumberIn(column, text);
}

absl::StatusOr<std::optional<double>> Row::Amount(absl::string_view column) const {
  const Cell* cell = Find(column);
  const std::string text = cell == nullptr ? "" : Plain(cell->text);
  if (text.empty()) return std::nullopt;
  return NumberIn(column, WithoutCurrency(text));
}

absl::StatusOr<double> Row::NumberIn(absl::string_view column, const std::string& text) const {
  absl::StatusOr<double> value = ParseNumber(text, source_.semicolons);
  return value.ok() ? value : BadCell(column, value.status().message());
}

absl::StatusOr<std::optional<int64_t>> Row::Integer(absl::string_view column) const {
  REPRISE_ASSIGN_OR_RETURN(const std::optional<double> value, Number(column));
  if (!value) return std::nullopt;
  if (*value != std::floor(*value)) return BadCell(column, "is not a whole number");
  if (std::abs(*value) >= kMaxExactInteger) return BadCell(column, "is too large");
  return static_cast<int64_t>(*value);
}

absl::StatusOr<std::optional<bool>> Row::Bool(absl::string_view column) const {
  const Cell* cell = Find(column);
  const std::string text = cell == nullptr ? "" : Plain(cell->text);
  if (text.empty()) return std::nullopt;
  bool value = false;
  if (!absl::SimpleAtob(text, &value)) return BadCell(column, "is neither true nor false");
  return value;
}

absl::Status Row::Error(absl::string_view cause) const {
  return ErrorAtLine(source_.file, source_.line, cause);
}

void Row::Warn(absl::string_view cause) const { Log(LogLevel::kWarning, Error(cause).message()); }

absl::Status Row::BadCell(absl::string_view column, absl::string_view cause) const {
  const std::string shown = absl::CHexEscape(Text(column).value_or("").substr(0, kMaxShownBytes));
  return Error(absl::StrCat(column, " \"", shown, "\" ", cause));
}

}  // namespace reprise
