#include "core/io/table_reader.h"

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "core/base/status.h"
#include "core/io/table_formats.h"
#include "core/io/text_file.h"

namespace reprise {
namespace {

absl::Status Read(LineReader lines, const TableOptions& options, const RowVisitor& visit) {
  lines.AllowWindows1252();
  std::string line;
  while (true) {
    REPRISE_ASSIGN_OR_RETURN(const bool more, lines.Next(line));
    if (!more) return absl::OkStatus();
    const absl::string_view content = absl::StripAsciiWhitespace(line);
    if (content.empty()) continue;
    if (StartsJson(content)) return ReadJsonRows(lines, std::move(line), visit);
    if (IsComment(content) && !IsCsvHeader(line, options)) continue;
    if (options.key_columns.empty()) return ReadJsonRows(lines, std::move(line), visit);
    return ReadCsvRows(lines, std::move(line), options, visit);
  }
}

}  // namespace

bool StartsJson(absl::string_view line) {
  if (!absl::ConsumePrefix(&line, "[")) return absl::StartsWith(line, "{");
  line = absl::StripLeadingAsciiWhitespace(line);
  return line.empty() || !absl::ascii_isalpha(line[0]);
}

absl::Status ReadTable(const std::string& path, const TableOptions& options,
                       const RowVisitor& visit) {
  REPRISE_ASSIGN_OR_RETURN(LineReader lines, LineReader::Open(path));
  return Read(std::move(lines), options, visit);
}

absl::Status ParseTable(absl::string_view bytes, absl::string_view name,
                        const TableOptions& options, const RowVisitor& visit) {
  return Read(LineReader(bytes, name), options, visit);
}

}  // namespace reprise
