#include "server/wire/matched_text.h"

#include <algorithm>
#include <cstring>
#include <optional>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"

namespace reprise::server {
namespace {

std::string PercentDecoded(absl::string_view text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    const absl::string_view code = text.substr(i + 1, 2);
    if (text[i] == '%' && code.size() == 2 && std::ranges::all_of(code, absl::ascii_isxdigit)) {
      decoded += absl::HexStringToBytes(code);
      i += code.size();
    } else {
      decoded += text[i];
    }
  }
  return decoded;
}

struct Match {
  const JsonValue* string = nullptr;
  absl::string_view part;
};

std::optional<Match> Find(const CanonicalWriter::Members& texts, absl::string_view wanted) {
  if (!IsUtf8(wanted)) return std::nullopt;  // It would cut a character in two.
  for (const JsonValue* string : texts) {
    // Unlike string_view::find, memmem is linear on any input.
    const void* at = memmem(string->text.data(), string->text.size(), wanted.data(), wanted.size());
    if (at != nullptr) return Match{string, {static_cast<const char*>(at), wanted.size()}};
  }
  return std::nullopt;
}

}  // namespace

absl::Status TakeMatchedText(const CanonicalWriter::Members& texts, absl::string_view match,
                             CanonicalWriter& writer, ParsedRequest& request) {
  std::optional<Match> found;
  if (!match.empty()) {
    found = Find(texts, match);
    if (!found) found = Find(texts, PercentDecoded(match));
    if (!found) return InvalidField("match", "does not occur in the last user message");
  } else if (!texts.empty()) {
    found = Match{texts.back(), texts.back()->text};
  }
  if (!found) {
    request.exact_only = true;
    return absl::OkStatus();
  }

  writer.LeaveOut(*found->string, found->part);
  request.text = std::string(found->part);
  if (!match.empty() || texts.size() > 1) {
    for (const JsonValue* string : texts) {
      absl::StrAppend(&request.around_text, string == texts.front() ? "" : "\n", string->text);
    }
  }
  request.exact_only = absl::StripAsciiWhitespace(request.text).empty();
  return absl::OkStatus();
}

}  // namespace reprise::server
