// The formats behind table_reader.h. Each reads on from `line`, the last that `lines` gave.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "absl/strings/match.h"
#include "absl/strings/string_view.h"
#include "core/io/table_reader.h"
#include "core/io/text_file.h"

namespace reprise {

absl::Status ReadJsonRows(LineReader& lines, std::string line, const RowVisitor& visit);
// A title such as "[Export]" does not.
bool StartsJson(absl::string_view line);

absl::Status ReadCsvRows(LineReader& lines, std::string line, const TableOptions& options,
                         const RowVisitor& visit);
bool IsCsvHeader(absl::string_view line, const TableOptions& options);

// What a chat window leaves around a table that was copied from it.
inline bool IsCodeFence(absl::string_view text) { return absl::StartsWith(text, "```"); }

// Comments may stand above a CSV header and between JSON rows.
inline bool IsComment(absl::string_view text) {
  return absl::StartsWith(text, "#") || absl::StartsWith(text, "//") || IsCodeFence(text);
}

}  // namespace reprise
