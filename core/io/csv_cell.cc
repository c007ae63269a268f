#include "core/io/csv_cell.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"

namespace reprise {

std::string CsvCell(absl::string_view text) {
  const absl::string_view content = absl::StripAsciiWhitespace(text);
  const bool formula = !content.empty() && absl::StrContains("=+-@", content.front());
  if (!formula && content.size() == text.size() &&
      text.find_first_of("\",;\t\r\n") == absl::string_view::npos) {
    return std::string(text);
  }
  return absl::StrCat(formula ? "\"'" : "\"", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

}  // namespace reprise
