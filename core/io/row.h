#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise {

// One row of a table: a JSON object, or a CSV record under its header. Column names match whatever
// their case and spacing, so "Prompt Tokens" and "promptTokens" are both "prompt_tokens". An empty
// CSV cell and a JSON null count as absent.
class Row {
 public:
  struct Cell {
    std::string column;    // As FoldColumnName gives it.
    std::string text;      // A string's content, or the JSON text of any other value.
    bool is_json = false;  // `text` is a JSON number, boolean, array or object.
  };
  struct Source {
    absl::string_view file;
    int64_t line = 0;        // Where the row starts.
    absl::string_view json;  // The whole object; empty for CSV.
    bool semicolons =
        false;  // Such CSV comes from places that write 1.234 for a thousand and more.
  };

  Row(Source source, std::vector<Cell> cells) : source_(source), cells_(std::move(cells)) {}

  // Null if absent. Given several names, the first that is present.
  const Cell* Find(absl::string_view column) const;
  const Cell* FindAny(std::initializer_list<absl::string_view> columns) const;

  // These give nullopt if the cell is absent, and an error naming the line if it is malformed.
  std::optional<std::string> Text(absl::string_view column) const;
  // Finite. Takes a decimal comma and grouped digits, unless they could be read two ways.
  absl::StatusOr<std::optional<double>> Number(absl::string_view column) const;
  // The same, but it may have a currency's sign or code, which is dropped: "$1.5", "1,50 EUR".
  absl::StatusOr<std::optional<double>> Amount(absl::string_view column) const;
  absl::StatusOr<std::optional<int64_t>> Integer(absl::string_view column) const;
  // true/false, yes/no or 1/0, in any case.
  absl::StatusOr<std::optional<bool>> Bool(absl::string_view column) const;

  // InvalidArgument("FILE:LINE: cause").
  absl::Status Error(absl::string_view cause) const;

  // Logs the same as a warning.
  void Warn(absl::string_view cause) const;

  absl::string_view file() const { return source_.file; }
  int64_t line() const { return source_.line; }
  // The whole row as JSON text; empty if it came from CSV.
  absl::string_view json() const { return source_.json; }
  const std::vector<Cell>& cells() const { return cells_; }

 private:
  // Reads `text`, which came from the column.
  absl::StatusOr<double> NumberIn(absl::string_view column, const std::string& text) const;
  absl::Status BadCell(absl::string_view column, absl::string_view cause) const;

  Source source_;
  std::vector<Cell> cells_;
};

// Lower case, without spaces, hyphens, or underscores after the first character.
std::string FoldColumnName(absl::string_view name);

}  // namespace reprise
