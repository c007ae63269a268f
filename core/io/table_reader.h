// Reads users' tables: JSON Lines, a JSON array of objects, or CSV with commas, semicolons or tabs.
// The content decides which, never the file's name. Rows are streamed, so time is linear and memory
// depends only on the longest line or row. See text_file.h for encodings and the form of errors.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "core/io/row.h"

namespace reprise {

struct TableOptions {
  // A CSV header is the first line that names one of these; titles above it are skipped. With
  // none, only JSON is read.
  std::vector<std::string> key_columns;
};

// The row is valid during the call. An error stops the reading and is returned unchanged.
using RowVisitor = std::function<absl::Status(const Row&)>;

// `path` may be a pipe, or "-" for standard input. A blank file has no rows, and is not an error.
absl::Status ReadTable(const std::string& path, const TableOptions& options,
                       const RowVisitor& visit);
// The same for bytes in memory; `name` stands for them in errors.
absl::Status ParseTable(absl::string_view bytes, absl::string_view name,
                        const TableOptions& options, const RowVisitor& visit);

}  // namespace reprise
