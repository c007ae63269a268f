#include "proto/json.h"

#include <array>
#include <charconv>
#include <cmath>
#include <map>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "google/protobuf/util/json_util.h"

namespace reprise {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

constexpr int kSingular = -1;

std::string Quote(absl::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') {
      quoted += {'\\', c};
    } else if (c == '\n') {
      quoted += "\\n";
    } else if (absl::ascii_iscntrl(c)) {
      absl::StrAppendFormat(&quoted, "\\u%04x", c);
    } else {
      quoted += c;
    }
  }
  return quoted + '"';
}

template <typename Real>
std::string Shortest(Real value) {
  if (!std::isfinite(value)) return "null";
  std::array<char, 32> digits{};
  return {digits.begin(), std::to_chars(digits.begin(), digits.end(), value).ptr};
}

std::string EnumName(const google::protobuf::EnumValueDescriptor& value) {
  const std::string& name = value.name();
  return Quote(absl::AsciiStrToLower(name.substr(name.find('_') + 1)));
}

// NOLINTBEGIN(misc-no-recursion): no message of ours contains itself.
std::string Value(const Message& message, const FieldDescriptor* field, int index) {
  const Reflection& reflection = *message.GetReflection();
  const auto get = [&](auto singular, auto repeated) -> decltype(auto) {
    return index == kSingular ? (reflection.*singular)(message, field)
                              : (reflection.*repeated)(message, field, index);
  };
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      return absl::StrCat(get(&Reflection::GetInt32, &Reflection::GetRepeatedInt32));
    case FieldDescriptor::CPPTYPE_INT64:
      return absl::StrCat(get(&Reflection::GetInt64, &Reflection::GetRepeatedInt64));
    case FieldDescriptor::CPPTYPE_UINT32:
      return absl::StrCat(get(&Reflection::GetUInt32, &Reflection::GetRepeatedUInt32));
    case FieldDescriptor::CPPTYPE_UINT64:
      return absl::StrCat(get(&Reflection::GetUInt64, &Reflection::GetRepeatedUInt64));
    case FieldDescriptor::CPPTYPE_FLOAT:
      return Shortest(get(&Reflection::GetFloat, &Reflection::GetRepeatedFloat));
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return Shortest(get(&Reflection::GetDouble, &Reflection::GetRepeatedDouble));
    case FieldDescriptor::CPPTYPE_BOOL:
      return get(&Reflection::GetBool, &Reflection::GetRepeatedBool) ? "true" : "false";
    case FieldDescriptor::CPPTYPE_ENUM:
      return EnumName(*get(&Reflection::GetEnum, &Reflection::GetRepeatedEnum));
    case FieldDescriptor::CPPTYPE_STRING: {
      const std::string text = get(&Reflection::GetString, &Reflection::GetRepeatedString);
      return Quote(field->type() == FieldDescriptor::TYPE_BYTES ? absl::Base64Escape(text) : text);
    }
    case FieldDescriptor::CPPTYPE_MESSAGE:
      break;
  }
  return ToJson(index == kSingular ? reflection.GetMessage(message, field)
                                   : reflection.GetRepeatedMessage(message, field, index));
}

// Every map of ours has text for keys.
std::string Map(const Message& message, const FieldDescriptor* field) {
  const Reflection& reflection = *message.GetReflection();
  std::map<std::string, std::string> sorted;
  for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
    const Message& pair = reflection.GetRepeatedMessage(message, field, i);
    sorted[Value(pair, field->message_type()->map_key(), kSingular)] =
        Value(pair, field->message_type()->map_value(), kSingular);
  }
  return absl::StrCat("{", absl::StrJoin(sorted, ",", absl::PairFormatter(":")), "}");
}

std::string Field(const Message& message, const FieldDescriptor* field) {
  if (field->is_map()) return Map(message, field);
  if (!field->is_repeated()) return Value(message, field, kSingular);
  std::vector<std::string> values(message.GetReflection()->FieldSize(message, field));
  for (int i = 0; i < std::ssize(values); ++i) values[i] = Value(message, field, i);
  return absl::StrCat("[", absl::StrJoin(values, ","), "]");
}

}  // namespace

std::string ToJson(const Message& message) {
  const google::protobuf::Descriptor& type = *message.GetDescriptor();
  if (absl::StartsWith(type.full_name(), "google.protobuf.")) {  // A time or a duration.
    std::string json;
    return google::protobuf::util::MessageToJsonString(message, &json).ok() ? json : "null";
  }
  std::vector<std::string> members;
  for (int i = 0; i < type.field_count(); ++i) {
    const FieldDescriptor* field = type.field(i);
    if (field->has_presence() && !message.GetReflection()->HasField(message, field)) continue;
    members.push_back(absl::StrCat(Quote(field->name()), ":", Field(message, field)));
  }
  return absl::StrCat("{", absl::StrJoin(members, ","), "}");
}
// NOLINTEND(misc-no-recursion)

absl::Status FromJson(absl::string_view json, Message& message) {
  const auto status =
      google::protobuf::util::JsonStringToMessage({json.data(), json.size()}, &message);
  if (status.ok()) return absl::OkStatus();
  // Further lines quote the text, which may hold a credential.
  const std::string cause(status.message());
  return absl::InvalidArgumentError(cause.substr(0, cause.find('\n')));
}

}  // namespace reprise
