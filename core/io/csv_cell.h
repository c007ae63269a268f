#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace reprise {

// `text` as one cell of a CSV file, quoted where needed. Text that a spreadsheet would run as a
// formula gets an apostrophe before it, so write numbers directly, not through this.
std::string CsvCell(absl::string_view text);

}  // namespace reprise
