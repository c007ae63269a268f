// Finds where each object begins and ends, and hands it to simdjson. So one loop streams JSON
// Lines, arrays and pretty-printed objects alike, and knows the line of every row.
#include <simdjson.h>

#include <utility>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/io/table_formats.h"

namespace reprise {
namespace {

constexpr int kMaxDepth = 128;

class JsonRows {
 public:
  JsonRows(const LineReader& lines, const RowVisitor& visit) : lines_(lines), visit_(visit) {}

  absl::Status Feed(absl::string_view line) {
    while (!line.empty()) {
      REPRISE_RETURN_IF_ERROR(depth_ > 0 ? ContinueObject(line) : SeekObject(line));
    }
    if (depth_ > 0) object_ += '\n';
    return absl::OkStatus();
  }

  absl::Status Finish() const {
    if (depth_ > 0) return ErrorInObject("the JSON object is never closed");
    if (in_array_) return ErrorHere("the JSON array is never closed; is the file cut short?");
    return absl::OkStatus();
  }

 private:
  // Consumes one piece of what stands between objects.
  absl::Status SeekObject(absl::string_view& rest) {
    const char c = rest.front();
    if (c == '{') {
      depth_ = 1;
      object_ = "{";
      object_line_ = lines_.line_number();
    } else if (IsComment(rest)) {
      rest = {};
      return absl::OkStatus();
    } else if (c == (in_array_ ? ']' : '[')) {
      in_array_ = !in_array_;
    } else if (c != ',' && !absl::ascii_isspace(c)) {
      return ErrorHere("expected a JSON object, such as {\"name\": \"value\"}");
    }
    rest.remove_prefix(1);
    return absl::OkStatus();
  }

  // Consumes up to the end of the object, or of the line.
  absl::Status ContinueObject(absl::string_view& rest) {
    bool in_string = false;
    size_t length = 0;
    for (; length < rest.size() && depth_ > 0; ++length) {
      const char c = rest[length];
      if (c == '"') {
        in_string = !in_string;
      } else if (in_string) {
        if (c == '\\' && length + 1 < rest.size()) ++length;
      } else if (c == '{' || c == '[') {
        if (++depth_ > kMaxDepth) {
          return ErrorInObject(absl::StrCat("the JSON nests more than ", kMaxDepth, " deep"));
        }
      } else if (c == '}' || c == ']') {
        --depth_;
      } else if (absl::StartsWith(rest.substr(length), "NaN") ||
                 absl::StartsWith(rest.substr(length), "Infinity")) {
        return ErrorHere("JSON has no NaN or Infinity; write null for a missing value");
      }
    }
    if (in_string) return ErrorHere("a JSON string is not closed on its line");
    object_.append(rest.data(), length);
    rest.remove_prefix(length);
    if (object_.size() > LineReader::kMaxLineBytes) {
      return ErrorInObject("the JSON object is too large, or never closed");
    }
    return depth_ == 0 ? Emit() : absl::OkStatus();
  }

  absl::Status Emit() {
    simdjson::dom::object object;
    if (const auto error = parser_.parse(object_).get(object)) {
      return ErrorInObject(absl::StrCat("invalid JSON: ", simdjson::error_message(error)));
    }
    std::vector<Row::Cell> cells;
    absl::flat_hash_set<std::string> columns;
    for (const auto [key, value] : object) {
      if (value.is_null()) continue;
      Row::Cell cell{.column = FoldColumnName({key.data(), key.size()}),
                     .is_json = !value.is_string()};
      if (!columns.insert(cell.column).second) {
        return ErrorInObject(
            absl::StrCat("the key \"", absl::CHexEscape(cell.column), "\" appears twice"));
      }
      cell.text =
          cell.is_json ? simdjson::minify(value) : std::string(value.get_string().value_unsafe());
      cells.push_back(std::move(cell));
    }
    return visit_(
        Row({.file = lines_.name(), .line = object_line_, .json = object_}, std::move(cells)));
  }

  absl::Status ErrorHere(absl::string_view cause) const {
    return ErrorAtLine(lines_.name(), lines_.line_number(), cause);
  }
  absl::Status ErrorInObject(absl::string_view cause) const {
    return ErrorAtLine(lines_.name(), object_line_, cause);
  }

  const LineReader& lines_;
  const RowVisitor& visit_;
  simdjson::dom::parser parser_;
  bool in_array_ = false;
  int depth_ = 0;  // Within `object_`; 0 between objects.
  std::string object_;
  int64_t object_line_ = 0;
};

}  // namespace

absl::Status ReadJsonRows(LineReader& lines, std::string line, const RowVisitor& visit) {
  JsonRows rows(lines, visit);
  for (bool more = true; more;) {
    REPRISE_RETURN_IF_ERROR(rows.Feed(line));
    REPRISE_ASSIGN_OR_RETURN(more, lines.Next(line));
  }
  return rows.Finish();
}

}  // namespace reprise
