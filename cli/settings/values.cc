#include "cli/settings/values.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "cli/settings/spelling.h"
#include "cli/settings/terminal.h"

namespace reprise::cli {
namespace {

struct ByteUnit {
  absl::string_view name;
  int64_t bytes;
};
// Largest first, so that FormatBytes finds the shortest form.
constexpr std::array<ByteUnit, 9> kByteUnits = {{{"TiB", int64_t{1} << 40},
                                                 {"TB", 1'000'000'000'000},
                                                 {"GiB", 1 << 30},
                                                 {"GB", 1'000'000'000},
                                                 {"MiB", 1 << 20},
                                                 {"MB", 1'000'000},
                                                 {"KiB", 1 << 10},
                                                 {"kB", 1'000},
                                                 {"B", 1}}};
constexpr double kMaxBytes = 0x1p62;
constexpr int kHoursPerDay = 24;
constexpr size_t kQuotedBytes = 60;

absl::Status Expected(absl::string_view what, absl::string_view text, absl::string_view hint = "") {
  return absl::InvalidArgumentError(
      absl::StrCat("expected ", what, ", got \"", Shorten(text, kQuotedBytes), "\"", hint));
}

template <typename T>
std::string DescribeRange(T min, T max) {
  if (max >= std::numeric_limits<T>::max()) {
    return min <= std::numeric_limits<T>::lowest() ? "" : absl::StrCat(" of at least ", min);
  }
  return absl::StrCat(" from ", min, " to ", max);
}

// The length of the "name=" that `text` starts with, or 0.
size_t FieldNameLength(absl::string_view text) {
  const size_t start = std::min(text.find_first_not_of(' '), text.size());
  const size_t end = text.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_", start);
  return end != absl::string_view::npos && end > start && text[end] == '=' ? end + 1 : 0;
}

}  // namespace

absl::StatusOr<std::string> ParseUtf8(absl::string_view text) {
  const utf8proc_ssize_t characters =
      utf8proc_decompose(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text),
                         nullptr, 0, utf8proc_option_t{});
  if (characters < 0) return Expected("UTF-8", text);
  return std::string(text);
}

absl::StatusOr<bool> ParseBool(absl::string_view text) {
  const std::string word = absl::AsciiStrToLower(absl::StripAsciiWhitespace(text));
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  return Expected("true or false", text);
}

absl::StatusOr<int64_t> ParseInteger(absl::string_view text, int64_t min, int64_t max) {
  int64_t value = 0;
  if (absl::SimpleAtoi(text, &value) && value >= min && value <= max) return value;
  return Expected(absl::StrCat("a whole number", DescribeRange(min, max)), text);
}

absl::StatusOr<double> ParseNumber(absl::string_view text, double min, double max) {
  double value = 0;
  if (absl::SimpleAtod(text, &value) && std::isfinite(value) && value >= min && value <= max) {
    return value;
  }
  return Expected(absl::StrCat("a number", DescribeRange(min, max)), text);
}

absl::StatusOr<size_t> ParseChoice(absl::string_view text, std::span<const char* const> names) {
  for (size_t i = 0; i < names.size(); ++i) {
    if (absl::EqualsIgnoreCase(absl::StripAsciiWhitespace(text), names[i])) return i;
  }
  return Expected(absl::StrCat("one of ", absl::StrJoin(names, ", ")), text,
                  DidYouMean(text, {names.begin(), names.end()}));
}

absl::StatusOr<int64_t> ParseBytes(absl::string_view text) {
  absl::string_view number = absl::StripAsciiWhitespace(text);
  int64_t multiplier = 1;
  for (const auto& [name, bytes] : kByteUnits) {
    // Kubernetes writes 512Mi.
    const absl::string_view short_name = name.size() == 3 ? name.substr(0, 2) : name;
    const absl::string_view suffix = absl::EndsWithIgnoreCase(number, name) ? name : short_name;
    if (!absl::EndsWithIgnoreCase(number, suffix)) continue;
    number.remove_suffix(suffix.size());
    multiplier = bytes;
    break;
  }
  double value = 0;
  if (absl::SimpleAtod(number, &value) && (multiplier > 1 || value == std::floor(value))) {
    value *= static_cast<double>(multiplier);
    if (value >= 0 && value <= kMaxBytes) return std::llround(value);
  }
  return Expected("a size such as 512MiB or 2GB", text);
}

std::string FormatBytes(int64_t bytes) {
  for (const ByteUnit& unit : kByteUnits) {
    if (bytes > 0 && bytes % unit.bytes == 0) return absl::StrCat(bytes / unit.bytes, unit.name);
  }
  return absl::StrCat(bytes);
}

absl::StatusOr<absl::Duration> ParseDuration(absl::string_view text) {
  absl::string_view rest = absl::StripAsciiWhitespace(text);
  const auto error = [&] { return Expected("a duration such as 250ms, 30s, 24h or 7d", text); };
  absl::Duration days;
  if (const size_t unit = rest.find('d'); unit != absl::string_view::npos) {
    if (rest.find_first_not_of("0123456789.") != unit ||
        !absl::ParseDuration(absl::StrCat(rest.substr(0, unit), "h"), &days)) {
      return error();
    }
    rest = unit + 1 == rest.size() ? "0" : rest.substr(unit + 1);
  }
  absl::Duration remainder;
  if (absl::StrContains(text, '-') || !absl::ParseDuration(rest, &remainder)) return error();
  return days * kHoursPerDay + remainder;
}

absl::StatusOr<Flags::Fields> ParseFields(absl::string_view text) {
  Flags::Fields fields;
  do {
    const size_t length = FieldNameLength(text);
    // The text is not quoted: a field may hold a credential.
    if (length == 0) return absl::InvalidArgumentError("expected name=value,name=value");
    std::string& value =
        fields.emplace_back(absl::StripAsciiWhitespace(text.substr(0, length - 1)), "").second;
    text.remove_prefix(length);
    while (!text.empty() && (text[0] != ',' || FieldNameLength(text.substr(1)) == 0)) {
      if (absl::StartsWith(text, "\\,")) text.remove_prefix(1);
      value += text[0];
      text.remove_prefix(1);
    }
  } while (absl::ConsumePrefix(&text, ","));
  return fields;
}

}  // namespace reprise::cli
