// A caller's request, read in every wire format. Its canonical form must ignore how it is spelt,
// and nothing else.
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "server/wire/canonical_writer.h"
#include "server/wire/formats.h"
#include "server/wire/json.h"
#include "tests/fuzz/fuzz.h"

namespace reprise::server {
namespace {

auto Identity(const ParsedRequest& request) {
  return std::tie(request.text, request.family_form, request.scope_form, request.user_form);
}

std::string Quoted(absl::string_view text) {
  std::string quoted;
  AppendJsonString(quoted, text);
  return quoted;
}

// The same value with its keys in reverse order, other spacing and other escapes.
std::string Respell(const JsonValue& value) {
  if (value.is(JsonType::kString)) return Quoted(value.text);
  const bool is_object = value.is(JsonType::kObject);
  if (!is_object && !value.is(JsonType::kArray)) return std::string(value.raw);
  std::vector<std::string> parts;
  for (const JsonValue& child : value) {
    parts.push_back((is_object ? Quoted(child.key) + " : " : "") + Respell(child));
  }
  return is_object ? absl::StrCat("{ ", absl::StrJoin(parts.rbegin(), parts.rend(), " ,\n"), " }")
                   : absl::StrCat("[ ", absl::StrJoin(parts, " ,\t"), " ]");
}

bool RepeatsAKey(const JsonValue& value) {
  CanonicalWriter writer;
  std::string form;
  writer.Write(value, form);
  return writer.gave_up();
}

// A lone surrogate is legal in JSON, but cannot be written out again.
bool IsAllUtf8(const JsonValue& value) {
  for (const JsonValue& child : value) {
    if (!IsAllUtf8(child)) return false;
  }
  return IsUtf8(value.key) && IsUtf8(value.text);
}

// The input is a body, and perhaps a NUL and the part of the prompt to match.
void Check(const WireFormat& format, absl::string_view input) {
  const std::pair<absl::string_view, absl::string_view> parts =
      absl::StrSplit(input, absl::MaxSplits('\0', 1));
  const absl::string_view body = parts.first;
  const auto read = [&](absl::string_view json) {
    return format.ReadRequest(json, format.traits().path, parts.second);
  };
  const absl::StatusOr<ParsedRequest> request = read(body);
  if (!request.ok() || request->bypass) return;
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(body);
  REPRISE_FUZZ_CHECK(document.ok());
  // Parsers disagree on what a repeated key means, so such a body is only the same as itself.
  const bool ambiguous = RepeatsAKey(document->root());

  if (!request->ask_for_usage.empty()) {
    const auto asking = read(request->ask_for_usage.AppliedTo(body));
    REPRISE_FUZZ_CHECK(asking.ok() && asking->include_usage);
    REPRISE_FUZZ_CHECK(ambiguous || Identity(*asking) == Identity(*request));
  }
  if (ambiguous || !IsAllUtf8(document->root())) return;

  const std::string respelt = Respell(document->root());
  const absl::StatusOr<ParsedRequest> same = read(respelt);
  REPRISE_FUZZ_CHECK(same.ok() && Identity(*same) == Identity(*request));

  const auto other = read(R"({"unheard of":1,)" + respelt.substr(1));
  REPRISE_FUZZ_CHECK(!other.ok() || Identity(*other) != Identity(*request));
}

}  // namespace
}  // namespace reprise::server

void reprise::Fuzz(absl::string_view input) {
  for (const server::WireFormat* format : server::AllFormats()) server::Check(*format, input);
}
