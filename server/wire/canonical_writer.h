#pragma once

#include <cstddef>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"
#include "absl/strings/string_view.h"
#include "server/wire/json.h"

namespace reprise::server {

// Writes JSON values as bytes that are equal exactly when the values mean the same: key order,
// spacing, escapes and the spelling of numbers drop out. Every piece carries a tag and says where
// it ends, so no two values run together. Stored entries are addressed by hashes of these bytes,
// so the form must never change.
class CanonicalWriter {
 public:
  using Members = absl::InlinedVector<const JsonValue*, 8>;

  // `part`, a view into the text of `string`, is written as a hole that no text can imitate.
  void LeaveOut(const JsonValue& string, absl::string_view part) {
    holed_ = &string;
    hole_ = part;
  }

  void Write(const JsonValue& value, std::string& out);
  void WriteMember(const JsonValue& member, std::string& out);
  // The same, with `value` in place of the member's own.
  void WriteMember(absl::string_view key, const JsonValue& value, std::string& out);

  // The id of a tool call, which differs in every conversation, is written as its number among the
  // calls. A result keeps its pairing, and one that names no call in this request keeps its id.
  void WriteCallId(const JsonValue& member, std::string& out);
  void WriteResultId(const JsonValue& member, std::string& out);

  Members SortedMembers(const JsonValue& object);

  // Whether an object seen so far has no canonical form: it has a key twice, which parsers read
  // differently, or too many keys to sort in about the time that it took to parse.
  bool gave_up() const { return gave_up_; }

 private:
  const JsonValue* holed_ = nullptr;
  absl::string_view hole_;
  absl::flat_hash_map<absl::string_view, size_t> call_numbers_;
  bool gave_up_ = false;
};

}  // namespace reprise::server
