// RFC 4180, and what spreadsheets and people add to it: other separators, a `sep=` line, titles
// above the header, blank rows, padded cells, and the header again where two files were joined.
#include <algorithm>
#include <array>
#include <optional>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "core/base/status.h"
#include "core/io/table_formats.h"

namespace reprise {
namespace {

constexpr absl::string_view kSeparators = ",;\t|";
// Never occurs within a line: in a table of one column, a comma is just text.
constexpr char kNoSeparator = '\n';
constexpr int kMaxTitleLines = 50;
constexpr size_t kMaxColumns = 16'384;

// Splits one record, which runs over several lines if a quoted cell does.
class RecordSplitter {
 public:
  explicit RecordSplitter(char separator) : separator_(separator) {}

  // An error's message is its cause alone.
  absl::Status Feed(absl::string_view line) {
    bytes_ += line.size() + 1;
    if (bytes_ > LineReader::kMaxLineBytes) return Malformed("a quoted cell is never closed");
    while (cells_.size() <= kMaxColumns) {
      if (!in_quotes_) StartCell(line);
      if (in_quotes_) ContinueQuoted(line);
      if (in_quotes_ || line.empty()) return absl::OkStatus();
      if (line.front() != separator_) {
        return Malformed("text follows a closing quote; write a quote within a cell as \"\"");
      }
      line.remove_prefix(1);
    }
    return Malformed(absl::StrCat("the row has more than ", kMaxColumns, " cells"));
  }

  bool complete() const { return !in_quotes_; }
  std::vector<std::string>& cells() { return cells_; }

 private:
  static absl::Status Malformed(absl::string_view cause) {
    return absl::InvalidArgumentError(cause);
  }

  void SkipPadding(absl::string_view& rest) const {
    while (!rest.empty() && rest.front() != separator_ && absl::ascii_isblank(rest.front())) {
      rest.remove_prefix(1);
    }
  }

  // Consumes an opening quote, or else the whole cell.
  void StartCell(absl::string_view& rest) {
    SkipPadding(rest);
    in_quotes_ = absl::ConsumePrefix(&rest, "\"");
    const absl::string_view bare = rest.substr(0, in_quotes_ ? 0 : rest.find(separator_));
    cells_.emplace_back(absl::StripTrailingAsciiWhitespace(bare));
    rest.remove_prefix(bare.size());
  }

  // Consumes up to the closing quote, or the end of the line.
  void ContinueQuoted(absl::string_view& rest) {
    for (size_t quote = 0; (quote = rest.find('"')) != absl::string_view::npos;) {
      cells_.back().append(rest.data(), quote);
      rest.remove_prefix(quote + 1);
      if (!absl::ConsumePrefix(&rest, "\"")) {
        in_quotes_ = false;
        SkipPadding(rest);
        return;
      }
      cells_.back() += '"';
    }
    absl::StrAppend(&cells_.back(), rest, "\n");
  }

  char separator_;
  bool in_quotes_ = false;
  size_t bytes_ = 0;
  std::vector<std::string> cells_;
};

struct Header {
  char separator = kNoSeparator;
  std::vector<std::string> columns;  // Folded.
};

// The split of `line` that names a key column and has the most cells, if any does.
std::optional<Header> ParseHeader(absl::string_view line, absl::string_view separators,
                                  const TableOptions& options) {
  std::optional<Header> best;
  for (const char separator : separators) {
    RecordSplitter splitter(separator);
    if (!splitter.Feed(line).ok() || !splitter.complete()) continue;
    Header header{splitter.cells().size() > 1 ? separator : kNoSeparator};
    for (const std::string& cell : splitter.cells()) header.columns.push_back(FoldColumnName(cell));
    if (std::ranges::find_first_of(options.key_columns, header.columns, {}, FoldColumnName) !=
            options.key_columns.end() &&
        (!best || header.columns.size() > best->columns.size())) {
      best = std::move(header);
    }
  }
  return best;
}

absl::StatusOr<Header> FindHeader(LineReader& lines, std::string line,
                                  const TableOptions& options) {
  const int64_t first_line = lines.line_number();
  std::string separators(kSeparators);
  for (bool more = true; more && lines.line_number() <= first_line + kMaxTitleLines;) {
    absl::string_view hint = absl::StripPrefix(line, "\"");
    if (absl::StartsWithIgnoreCase(hint, "sep=") && hint.size() > 4) {
      separators = hint[4];
    } else if (std::optional<Header> header = ParseHeader(line, separators, options)) {
      return *std::move(header);
    }
    REPRISE_ASSIGN_OR_RETURN(more, lines.Next(line));
  }
  return ErrorAtLine(lines.name(), first_line,
                     absl::StrCat("expected JSON objects, or a CSV header with the column ",
                                  absl::StrJoin(options.key_columns, " or ")));
}

absl::Status CheckDistinct(const LineReader& lines, const Header& header) {
  absl::flat_hash_set<absl::string_view> seen;
  for (const std::string& column : header.columns) {
    if (column.empty() || seen.insert(column).second) continue;
    return ErrorAtLine(lines.name(), lines.line_number(),
                       absl::StrCat("the column \"", absl::CHexEscape(column), "\" appears twice"));
  }
  return absl::OkStatus();
}

// Reads the record that starts with `line`.
absl::StatusOr<std::vector<std::string>> ReadRecord(LineReader& lines, std::string& line,
                                                    char separator) {
  const int64_t first_line = lines.line_number();
  RecordSplitter splitter(separator);
  while (true) {
    if (const absl::Status status = splitter.Feed(line); !status.ok()) {
      return ErrorAtLine(lines.name(), first_line, status.message());
    }
    if (splitter.complete()) return std::move(splitter.cells());
    REPRISE_ASSIGN_OR_RETURN(const bool more, lines.Next(line));
    if (!more) return ErrorAtLine(lines.name(), first_line, "a quoted cell is never closed");
  }
}

// A spreadsheet's last row: its label, sums, and gaps under the columns of text.
bool IsTotal(const std::vector<std::string>& texts) {
  constexpr std::array kLabels = {"total", "totals", "total:", "grandtotal", "subtotal", "sum"};
  const auto is_sum = [](const std::string& text) {
    return std::ranges::none_of(text, absl::ascii_isalpha);
  };
  return texts.size() > 1 && std::all_of(texts.begin() + 1, texts.end(), is_sum) &&
         std::ranges::count(texts, "") > 0 &&
         std::ranges::count(kLabels, FoldColumnName(texts[0])) > 0;
}

absl::Status Emit(std::vector<std::string> texts, const Header& header, const Row::Source& source,
                  const RowVisitor& visit) {
  const auto empty = [](const std::string& text) { return text.empty(); };
  const size_t width = header.columns.size();
  if (std::ranges::all_of(texts, empty)) return absl::OkStatus();
  if (width > 1 && std::ranges::equal(texts, header.columns, {}, FoldColumnName)) {
    return absl::OkStatus();
  }
  if (texts.size() == 1 && width > 1 && IsCodeFence(texts[0])) return absl::OkStatus();
  if (IsTotal(texts)) {
    return ErrorAtLine(source.file, source.line, "this is a row of totals, not of data; remove it");
  }
  while (texts.size() > width && texts.back().empty()) texts.pop_back();
  // A row may leave out its last cells, but a lone one is a footer or a stray line break.
  if (texts.size() > width || (texts.size() == 1 && width > 1)) {
    return ErrorAtLine(
        source.file, source.line,
        absl::StrCat("the header has ", width, " cells and this row has ", texts.size(),
                     "; quote text that holds a separator or a line break"));
  }
  std::vector<Row::Cell> cells;
  for (size_t i = 0; i < texts.size(); ++i) {
    if (!texts[i].empty()) cells.push_back({header.columns[i], std::move(texts[i])});
  }
  return visit(Row(source, std::move(cells)));
}

}  // namespace

bool IsCsvHeader(absl::string_view line, const TableOptions& options) {
  return ParseHeader(line, kSeparators, options).has_value();
}

absl::Status ReadCsvRows(LineReader& lines, std::string line, const TableOptions& options,
                         const RowVisitor& visit) {
  REPRISE_ASSIGN_OR_RETURN(const Header header, FindHeader(lines, line, options));
  REPRISE_RETURN_IF_ERROR(CheckDistinct(lines, header));
  while (true) {
    REPRISE_ASSIGN_OR_RETURN(const bool more, lines.Next(line));
    if (!more) return absl::OkStatus();
    const Row::Source source{
        .file = lines.name(), .line = lines.line_number(), .semicolons = header.separator == ';'};
    REPRISE_ASSIGN_OR_RETURN(auto texts, ReadRecord(lines, line, header.separator));
    REPRISE_RETURN_IF_ERROR(Emit(std::move(texts), header, source, visit));
  }
}

}  // namespace reprise
