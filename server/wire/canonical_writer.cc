#include "server/wire/canonical_writer.h"

#include <algorithm>
#include <cstdint>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace reprise::server {
namespace {

constexpr size_t kMaxSortedMembers = 10'000;

void WriteText(char tag, absl::string_view text, std::string& out) {
  out += tag;
  absl::StrAppend(&out, text.size(), ":", text);
}

// As significant digits and a power of ten. No step rounds, so unequal numbers stay unequal.
void WriteNumber(absl::string_view number, std::string& out) {
  absl::string_view mantissa = number.substr(0, number.find_first_of("eE"));
  int32_t written_power = 0;
  if (mantissa.size() < number.size() &&
      !absl::SimpleAtoi(number.substr(mantissa.size() + 1), &written_power)) {
    WriteText('#', number, out);
    return;
  }
  const bool negative = absl::ConsumePrefix(&mantissa, "-");
  std::string digits(mantissa);
  const size_t point = std::min(digits.find('.'), digits.size());
  digits.erase(point, 1);
  const size_t first = digits.find_first_not_of('0');
  if (first == std::string::npos) {
    out += "+0;";
    return;
  }
  const size_t end = digits.find_last_not_of('0') + 1;
  const int64_t power = written_power + static_cast<int64_t>(point) - static_cast<int64_t>(end);
  absl::StrAppend(&out, negative ? "-" : "+", absl::string_view(digits).substr(first, end - first),
                  "e", power, ";");
}

}  // namespace

void CanonicalWriter::Write(const JsonValue& value, std::string& out) {
  switch (value.type) {
    case JsonType::kMissing:
    case JsonType::kNull:
      out += 'n';
      break;
    case JsonType::kBool:
      out += value.is_true() ? 't' : 'f';
      break;
    case JsonType::kNumber:
      WriteNumber(value.raw, out);
      break;
    case JsonType::kString:
      if (&value == holed_) {
        const size_t start = hole_.data() - value.text.data();
        WriteText('<', value.text.substr(0, start), out);
        WriteText('>', value.text.substr(start + hole_.size()), out);
      } else {
        WriteText('s', value.text, out);
      }
      break;
    case JsonType::kArray:
      out += '[';
      for (const JsonValue& element : value) Write(element, out);
      out += ']';
      break;
    case JsonType::kObject:
      out += '{';
      for (const JsonValue* member : SortedMembers(value)) WriteMember(*member, out);
      out += '}';
      break;
  }
}

void CanonicalWriter::WriteMember(const JsonValue& member, std::string& out) {
  WriteMember(member.key, member, out);
}

void CanonicalWriter::WriteMember(absl::string_view key, const JsonValue& value, std::string& out) {
  WriteText('k', key, out);
  Write(value, out);
}

void CanonicalWriter::WriteCallId(const JsonValue& member, std::string& out) {
  if (member.is(JsonType::kString)) call_numbers_.try_emplace(member.text, call_numbers_.size());
  WriteResultId(member, out);
}

void CanonicalWriter::WriteResultId(const JsonValue& member, std::string& out) {
  const auto call = call_numbers_.find(member.text);
  if (call == call_numbers_.end() || !member.is(JsonType::kString)) return WriteMember(member, out);
  WriteText('k', member.key, out);
  absl::StrAppend(&out, "@", call->second, ";");
}

CanonicalWriter::Members CanonicalWriter::SortedMembers(const JsonValue& object) {
  Members members;
  for (const JsonValue& member : object) members.push_back(&member);
  if (members.size() > kMaxSortedMembers) {
    gave_up_ = true;
    return members;
  }
  std::ranges::sort(members, {}, &JsonValue::key);
  gave_up_ |= std::ranges::adjacent_find(members, {}, &JsonValue::key) != members.end();
  return members;
}

}  // namespace reprise::server
