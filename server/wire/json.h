// A read-only JSON tree that keeps each value's source text, so that numbers of any size and
// fields that we do not know can be passed on exactly as they came.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise::server {

inline constexpr int kMaxJsonDepth = 128;
inline constexpr size_t kMaxJsonValues = 1'000'000;

enum class JsonType : uint8_t { kMissing, kNull, kBool, kNumber, kString, kArray, kObject };

// One value of a JsonDocument. Its descendants follow it in memory, so refer to it; never copy it.
struct JsonValue {
  class Iterator {
   public:
    explicit Iterator(const JsonValue* at) : at_(at) {}
    const JsonValue& operator*() const { return *at_; }
    void operator++() { at_ += at_->extent; }
    bool operator==(const Iterator&) const = default;

   private:
    const JsonValue* at_;
  };

  JsonType type = JsonType::kMissing;
  uint32_t extent = 1;     // Itself and its descendants.
  absl::string_view key;   // If it is a member of an object. Unescaped.
  absl::string_view text;  // If it is a string. Unescaped.
  absl::string_view raw;   // As it stands in the source.

  // The elements of an array or the members of an object, in order and with repeats.
  Iterator begin() const { return Iterator(this + 1); }
  Iterator end() const { return Iterator(this + extent); }
  bool empty() const { return extent == 1; }
  size_t size() const;

  // The last member called `name`. Of type kMissing if there is none, so that lookups chain.
  const JsonValue& operator[](absl::string_view name) const;

  bool is(JsonType wanted) const { return type == wanted; }
  bool present() const { return type != JsonType::kMissing && type != JsonType::kNull; }
  bool is_true() const { return raw == "true"; }
  std::optional<double> number() const;
  // Whether it is missing, null, "", [] or {}.
  bool is_blank() const {
    return type != JsonType::kBool && type != JsonType::kNumber && text.empty() && empty();
  }
  // What stands between a string's quotes. Empty for anything else.
  absl::string_view escaped() const {
    return is(JsonType::kString) ? raw.substr(1, raw.size() - 2) : absl::string_view();
  }
};

// It points into the text that it was parsed from, which must outlive it.
class JsonDocument {
 public:
  // `source` must be one object. An error completes the sentence "The text ...".
  static absl::StatusOr<JsonDocument> Parse(absl::string_view source);

  JsonDocument(JsonDocument&&) = default;
  JsonDocument& operator=(JsonDocument&&) = default;

  const JsonValue& root() const { return values_.front(); }

 private:
  class Builder;
  JsonDocument() = default;

  std::vector<JsonValue> values_;
  std::vector<char> unescaped_;  // Reserved once, so that views into it stay valid.
};

// Writes an object member by member, at the end of `out`.
class JsonObjectWriter {
 public:
  explicit JsonObjectWriter(std::string& out) : out_(out) { out_ += '{'; }

  // Starts a member. The caller appends its value to the string returned.
  std::string& Key(absl::string_view key);
  void Raw(absl::string_view key, absl::string_view json);
  void Text(absl::string_view key, absl::string_view text);
  void TextOrNull(absl::string_view key, absl::string_view text);  // Null if it is empty.
  void Copy(const JsonValue& member) { Raw(member.key, member.raw); }
  void Close() { out_ += '}'; }

 private:
  std::string& out_;
  bool first_ = true;
};

// Appends `text`, quoted. If it is not UTF-8, each byte beyond ASCII becomes U+FFFD.
void AppendJsonString(std::string& out, absl::string_view text);

// Valid JSON, less the spacing between its tokens.
std::string Minified(absl::string_view json);

bool IsUtf8(absl::string_view text);

}  // namespace reprise::server
