#include "server/upstream/mock/schema_example.h"

#include <cstddef>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace reprise::server {
namespace {

// A schema may refer to itself. Below the first depth, arrays are empty and a choice takes its last
// branch, which is usually null; that ends most recursion validly. The other limits end the rest.
constexpr int kFullDepth = 8;
constexpr int kMaxDepth = 32;
constexpr int kMaxValues = 10'000;
constexpr size_t kMaxBytes = 1 << 20;

const JsonValue& First(const JsonValue& list) { return list.empty() ? list : *list.begin(); }

const JsonValue& Last(const JsonValue& list) {
  const JsonValue* last = &list;
  for (const JsonValue& item : list) last = &item;
  return *last;
}

class ExampleWriter {
 public:
  ExampleWriter(const JsonValue& root, absl::string_view text) : root_(root), text_(text) {}

  std::string Write() && {
    Append(root_, 0);
    return std::move(out_);
  }

 private:
  // NOLINTBEGIN(misc-no-recursion): bounded by kMaxDepth.
  void Append(const JsonValue& schema, int depth) {
    if (depth > kMaxDepth || ++values_ > kMaxValues || out_.size() > kMaxBytes) {
      out_ += "null";
    } else if (const JsonValue* other = Redirection(schema, depth)) {
      Append(*other, depth + 1);
    } else if (!schema["const"].is(JsonType::kMissing)) {
      absl::StrAppend(&out_, schema["const"].raw);
    } else if (!schema["enum"].empty()) {
      absl::StrAppend(&out_, First(schema["enum"]).raw);
    } else {
      AppendOfType(schema, depth);
    }
  }

  void AppendOfType(const JsonValue& schema, int depth) {
    const absl::string_view type = Branch(schema["type"], depth).text;
    if (type == "string") {
      AppendJsonString(out_, text_);
    } else if (type == "integer" || type == "number") {
      absl::StrAppend(&out_, schema["minimum"].present() ? schema["minimum"].raw : "1");
    } else if (type == "boolean") {
      out_ += "true";
    } else if (type == "null") {
      out_ += "null";
    } else if (type == "array") {
      out_ += '[';
      if (depth < kFullDepth) Append(schema["items"], depth + 1);
      out_ += ']';
    } else {
      JsonObjectWriter object(out_);
      for (const JsonValue& property : schema["properties"]) {
        if (values_ > kMaxValues) break;
        object.Key(property.key);
        Append(property, depth + 1);
      }
      object.Close();
    }
  }
  // NOLINTEND(misc-no-recursion)

  static const JsonValue& Branch(const JsonValue& list, int depth) {
    return depth < kFullDepth ? First(list) : Last(list);
  }

  // The schema that stands in for this one, or null.
  const JsonValue* Redirection(const JsonValue& schema, int depth) const {
    if (const absl::string_view path = schema["$ref"].text; absl::StartsWith(path, "#")) {
      const JsonValue* target = &root_;
      for (const absl::string_view name : absl::StrSplit(path.substr(1), '/', absl::SkipEmpty())) {
        target = &(*target)[name];
      }
      return target;
    }
    for (const absl::string_view keyword : {"anyOf", "oneOf", "allOf"}) {
      if (!schema[keyword].empty()) return &Branch(schema[keyword], depth);
    }
    return nullptr;
  }

  const JsonValue& root_;
  const absl::string_view text_;
  std::string out_;
  int values_ = 0;
};

}  // namespace

std::string SchemaExample(const JsonValue& schema, absl::string_view text) {
  return ExampleWriter(schema, text).Write();
}

}  // namespace reprise::server
