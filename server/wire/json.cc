#include "server/wire/json.h"

#include <simdjson.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace reprise::server {
namespace {

namespace ondemand = simdjson::ondemand;

constexpr size_t kUsualValues = 32;
// Each thread keeps buffers for texts up to this size. A larger text gets its own.
constexpr size_t kMaxReusedBytes = size_t{64} << 10;

struct Workspace {
  ondemand::parser parser;
  std::string padded;
};

bool IsSpace(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }

bool ConsumeDigits(absl::string_view& text) {
  const size_t count = std::ranges::find_if_not(text, absl::ascii_isdigit) - text.begin();
  text.remove_prefix(count);
  return count > 0;
}

// simdjson checks a number only by converting it, which fails beyond 64 bits.
bool IsNumber(absl::string_view token) {
  absl::ConsumePrefix(&token, "-");
  if (!absl::ConsumePrefix(&token, "0") && !ConsumeDigits(token)) return false;
  if (absl::ConsumePrefix(&token, ".") && !ConsumeDigits(token)) return false;
  if (absl::ConsumePrefix(&token, "e") || absl::ConsumePrefix(&token, "E")) {
    if (!absl::ConsumePrefix(&token, "+")) absl::ConsumePrefix(&token, "-");
    if (!ConsumeDigits(token)) return false;
  }
  return token.empty();
}

JsonType TypeOfAtom(absl::string_view token) {
  if (token == "null") return JsonType::kNull;
  if (token == "true" || token == "false") return JsonType::kBool;
  return IsNumber(token) ? JsonType::kNumber : JsonType::kMissing;
}

absl::Status Explain(simdjson::error_code error) {
  switch (error) {
    case simdjson::UTF8_ERROR:
      return absl::InvalidArgumentError("is not UTF-8");
    case simdjson::STRING_ERROR:
      return absl::InvalidArgumentError("has a bad escape, or half a surrogate pair, in a string");
    case simdjson::DEPTH_ERROR:
      return absl::InvalidArgumentError(absl::StrCat("is nested over ", kMaxJsonDepth, " deep"));
    case simdjson::CAPACITY:
      return absl::InvalidArgumentError(absl::StrCat("has over ", kMaxJsonValues, " JSON values"));
    case simdjson::INCORRECT_TYPE:
      return absl::InvalidArgumentError("is not a JSON object");
    default:
      return absl::InvalidArgumentError("is not valid JSON");
  }
}

}  // namespace

// Walks simdjson's padded copy of the source, and points each value at the source itself.
class JsonDocument::Builder {
 public:
  Builder(JsonDocument& document, absl::string_view source)
      : values_(document.values_), unescaped_(document.unescaped_), source_(source) {}

  simdjson::error_code Build(Workspace& workspace) {
    workspace.padded.reserve(source_.size() + simdjson::SIMDJSON_PADDING);
    workspace.padded.assign(source_.data(), source_.size());
    workspace.padded.append(simdjson::SIMDJSON_PADDING, ' ');
    copy_ = workspace.padded.data();

    ondemand::document document;
    ondemand::object root;
    SIMDJSON_TRY(
        workspace.parser.iterate(copy_, source_.size(), workspace.padded.size()).get(document));
    SIMDJSON_TRY(document.get_object().get(root));
    values_.reserve(kUsualValues);
    SIMDJSON_TRY(AddObject(root, {}, source_.find('{'), /*depth=*/1));
    return NextToken() == source_.size() ? simdjson::SUCCESS : simdjson::TAPE_ERROR;
  }

 private:
  simdjson::error_code Add(ondemand::value value, absl::string_view key, int depth) {
    if (values_.size() >= kMaxJsonValues) return simdjson::CAPACITY;
    const std::string_view token = value.raw_json_token();
    const size_t start = token.data() - copy_;
    if (start >= source_.size()) return simdjson::TAPE_ERROR;
    if (token[0] != '{' && token[0] != '[') return AddScalar(value, key, start, token.size());
    if (depth >= kMaxJsonDepth) return simdjson::DEPTH_ERROR;
    if (token[0] == '{') {
      ondemand::object object;
      SIMDJSON_TRY(value.get_object().get(object));
      return AddObject(object, key, start, depth + 1);
    }
    ondemand::array array;
    SIMDJSON_TRY(value.get_array().get(array));
    const size_t index = Open(JsonType::kArray, key, start);
    for (auto next : array) {
      ondemand::value element;
      SIMDJSON_TRY(next.get(element));
      SIMDJSON_TRY(Add(element, {}, depth + 1));
    }
    return Close(index, start, ']');
  }

  simdjson::error_code AddObject(ondemand::object object, absl::string_view key, size_t start,
                                 int depth) {
    const size_t index = Open(JsonType::kObject, key, start);
    for (auto next : object) {
      ondemand::field field;
      std::string_view name;
      SIMDJSON_TRY(std::move(next).get(field));
      const size_t name_start = field.key().raw() - copy_;
      SIMDJSON_TRY(field.unescaped_key().get(name));
      SIMDJSON_TRY(Add(field.value(), Keep(name, name_start), depth));
    }
    return Close(index, start, '}');
  }

  simdjson::error_code AddScalar(ondemand::value value, absl::string_view key, size_t start,
                                 size_t length) {
    JsonValue scalar{.key = key, .raw = source_.substr(start, length)};
    while (!scalar.raw.empty() && IsSpace(scalar.raw.back())) scalar.raw.remove_suffix(1);
    if (absl::StartsWith(scalar.raw, "\"")) {
      std::string_view text;
      SIMDJSON_TRY(value.get_string().get(text));
      scalar.type = JsonType::kString;
      scalar.text = Keep(text, start + 1);
    } else {
      scalar.type = TypeOfAtom(scalar.raw);
      if (scalar.is(JsonType::kMissing)) return simdjson::TAPE_ERROR;
    }
    end_ = start + scalar.raw.size();
    values_.push_back(scalar);
    return simdjson::SUCCESS;
  }

  size_t Open(JsonType type, absl::string_view key, size_t start) {
    values_.push_back({.type = type, .key = key});
    end_ = start + 1;
    return values_.size() - 1;
  }

  simdjson::error_code Close(size_t index, size_t start, char bracket) {
    const size_t last = NextToken();
    if (last == source_.size() || source_[last] != bracket) return simdjson::TAPE_ERROR;
    end_ = last + 1;
    values_[index].extent = static_cast<uint32_t>(values_.size() - index);
    values_[index].raw = source_.substr(start, end_ - start);
    return simdjson::SUCCESS;
  }

  size_t NextToken() const {
    size_t at = end_;
    while (at < source_.size() && IsSpace(source_[at])) ++at;
    return at;
  }

  // A lasting view of `text`, which was unescaped from the string at `start`.
  absl::string_view Keep(std::string_view text, size_t start) {
    const absl::string_view in_source = source_.substr(start, text.size());
    if (!absl::StrContains(in_source, '\\')) return in_source;
    unescaped_.reserve(source_.size());
    const size_t at = unescaped_.size();
    unescaped_.insert(unescaped_.end(), text.begin(), text.end());
    return {&unescaped_[at], text.size()};
  }

  std::vector<JsonValue>& values_;
  std::vector<char>& unescaped_;
  const absl::string_view source_;
  const char* copy_ = nullptr;
  size_t end_ = 0;  // Of the last token read.
};

absl::StatusOr<JsonDocument> JsonDocument::Parse(absl::string_view source) {
  thread_local Workspace reused;
  Workspace own;
  JsonDocument document;
  const simdjson::error_code error =
      Builder(document, source).Build(source.size() <= kMaxReusedBytes ? reused : own);
  if (error != simdjson::SUCCESS) return Explain(error);
  return document;
}

size_t JsonValue::size() const {
  size_t count = 0;
  for (Iterator child = begin(); child != end(); ++child) ++count;
  return count;
}

const JsonValue& JsonValue::operator[](absl::string_view name) const {
  static constexpr JsonValue kMissing;
  const JsonValue* found = &kMissing;
  for (const JsonValue& member : *this) {
    if (member.key == name) found = &member;
  }
  return *found;
}

std::optional<double> JsonValue::number() const {
  double value = 0;
  if (!is(JsonType::kNumber) || !absl::SimpleAtod(raw, &value)) return std::nullopt;
  return value;
}

std::string& JsonObjectWriter::Key(absl::string_view key) {
  if (!std::exchange(first_, false)) out_ += ',';
  AppendJsonString(out_, key);
  return out_ += ':';
}

void JsonObjectWriter::Raw(absl::string_view key, absl::string_view json) {
  Key(key).append(json.data(), json.size());
}

void JsonObjectWriter::Text(absl::string_view key, absl::string_view text) {
  AppendJsonString(Key(key), text);
}

void JsonObjectWriter::TextOrNull(absl::string_view key, absl::string_view text) {
  if (text.empty()) {
    Raw(key, "null");
  } else {
    Text(key, text);
  }
}

void AppendJsonString(std::string& out, absl::string_view text) {
  const bool utf8 = IsUtf8(text);
  out += '"';
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (c == '"' || c == '\\') {
      out += {'\\', c};
    } else if (c == '\n') {
      out += "\\n";
    } else if (byte < ' ') {
      absl::StrAppend(&out, "\\u", absl::Hex(byte, absl::kZeroPad4));
    } else if (!utf8 && !absl::ascii_isascii(byte)) {
      out += "\\ufffd";
    } else {
      out += c;
    }
  }
  out += '"';
}

std::string Minified(absl::string_view json) {
  std::string minified(json.size() + simdjson::SIMDJSON_PADDING, ' ');
  size_t length = 0;
  if (simdjson::minify(json.data(), json.size(), minified.data(), length) != simdjson::SUCCESS) {
    return std::string(json);
  }
  minified.resize(length);
  return minified;
}

bool IsUtf8(absl::string_view text) {
  return text.empty() || simdjson::validate_utf8(text.data(), text.size());
}

}  // namespace reprise::server
