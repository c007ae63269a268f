// A user's file. It gives the same rows however it is saved, or an error that names it.
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/io/table_reader.h"
#include "core/io/text_file.h"
#include "tests/fuzz/fuzz.h"

namespace reprise {
namespace {

constexpr char kName[] = "input";
constexpr char kByteOrderMark[] = "\xEF\xBB\xBF";

void CheckError(const absl::Status& status) {
  if (status.ok()) return;
  REPRISE_FUZZ_CHECK(absl::StartsWith(status.message(), kName));
  REPRISE_FUZZ_CHECK(!absl::StrContains(status.message(), '\n'));
}

// Every cell with its line and column, or nothing on an error.
std::optional<std::vector<std::string>> ReadCells(absl::string_view bytes) {
  std::vector<std::string> cells;
  const absl::Status status = ParseTable(bytes, kName, {{"prompt"}}, [&](const Row& row) {
    for (const Row::Cell& cell : row.cells()) {
      cells.push_back(absl::StrCat(row.line(), ":", cell.column, "=", cell.text));
    }
    CheckError(row.Number("cost").status());
    CheckError(row.Amount("cost").status());
    CheckError(row.Integer("cost").status());
    CheckError(row.Bool("cost").status());
    return absl::OkStatus();
  });
  CheckError(status);
  return status.ok() ? std::optional(cells) : std::nullopt;
}

}  // namespace

void Fuzz(absl::string_view input) {
  const auto cells = ReadCells(input);
  const absl::StatusOr<std::string> text = DecodeText(input, kName);
  CheckError(text.status());
  if (!text.ok()) return;
  const std::string resaved = kByteOrderMark + absl::StrReplaceAll(*text, {{"\n", "\r\n"}});
  REPRISE_FUZZ_CHECK(ReadCells(resaved) == cells);
}

}  // namespace reprise
