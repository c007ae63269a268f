#include "cli/plan/number_tree.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <sstream>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/io/text_file.h"

namespace reprise::cli {
namespace {

using Kind = NumberTree::Kind;

constexpr size_t kMaxDepth = 16;
constexpr size_t kMaxCauseLength = 160;

class TreeBuilder final : public nlohmann::json_sax<nlohmann::json> {
 public:
  TreeBuilder(const std::string& text, absl::string_view name)
      : text_(text), name_(name), input_(text) {}

  absl::StatusOr<NumberTree> Build() && {
    if (!nlohmann::json::sax_parse(input_, this, nlohmann::json::input_format_t::json,
                                   /*strict=*/true, /*ignore_comments=*/true)) {
      return error_;
    }
    return std::move(open_.front().children.front());
  }

  bool null() override { return Add(Kind::kOther); }
  bool boolean(bool /*value*/) override { return Add(Kind::kOther); }
  bool string(string_t& /*value*/) override { return Add(Kind::kOther); }
  bool binary(binary_t& /*value*/) override { return Add(Kind::kOther); }
  bool number_integer(number_integer_t value) override {
    return Add(Kind::kNumber, static_cast<double>(value));
  }
  bool number_unsigned(number_unsigned_t value) override {
    return Add(Kind::kNumber, static_cast<double>(value));
  }
  bool number_float(number_float_t value, const string_t& /*text*/) override {
    return Add(Kind::kNumber, value);
  }
  bool key(string_t& key) override {
    key_ = key;
    return true;
  }
  bool start_array(size_t /*size*/) override { return Open(Kind::kList); }
  bool start_object(size_t /*size*/) override { return Open(Kind::kObject); }
  bool end_array() override { return Close(); }
  bool end_object() override { return Close(); }

  bool parse_error(size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& error) override {
    // The library's message starts with its own error code and position.
    absl::string_view cause = error.what();
    for (const absl::string_view lead_in : {"] ", " - "}) {
      if (const size_t at = cause.find(lead_in); at != absl::string_view::npos) {
        cause.remove_prefix(at + lead_in.size());
      }
    }
    return Fail(absl::StrCat("invalid JSON: ", cause.substr(0, kMaxCauseLength)));
  }

 private:
  // Of the token just read. The parser may have looked past it, at the end of its line.
  int64_t Line() {
    const auto position = input_.rdbuf()->pubseekoff(0, std::ios::cur, std::ios::in);
    const absl::string_view read =
        absl::StripTrailingAsciiWhitespace(text_.substr(0, static_cast<size_t>(position)));
    line_ += std::ranges::count(read.substr(counted_), '\n');
    counted_ = read.size();
    return line_;
  }

  NumberTree Node(Kind kind, double number = 0) {
    return {.kind = kind, .line = Line(), .number = number, .key = std::exchange(key_, {})};
  }

  bool Add(Kind kind, double number = 0) {
    open_.back().children.push_back(Node(kind, number));
    return true;
  }

  bool Open(Kind kind) {
    open_.push_back(Node(kind));
    return open_.size() <= kMaxDepth || Fail("the JSON nests too deeply");
  }

  bool Close() {
    NumberTree whole = std::move(open_.back());
    open_.pop_back();
    open_.back().children.push_back(std::move(whole));
    return true;
  }

  bool Fail(absl::string_view cause) {
    error_ = ErrorAtLine(name_, Line(), cause);
    return false;
  }

  absl::string_view text_;
  absl::string_view name_;
  std::istringstream input_;
  size_t counted_ = 0;  // How much of the text `line_` accounts for.
  int64_t line_ = 1;
  std::string key_;
  std::vector<NumberTree> open_{1};  // A holder for the root, then the unfinished values.
  absl::Status error_;
};

}  // namespace

absl::StatusOr<NumberTree> ParseNumberTree(const std::string& text, absl::string_view name) {
  return TreeBuilder(text, name).Build();
}

}  // namespace reprise::cli
