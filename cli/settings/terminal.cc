#include "cli/settings/terminal.h"

#include <utf8proc.h>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"

namespace reprise::cli {
namespace {

bool IsActive(utf8proc_int32_t code) {
  const bool reorders = (code >= 0x202a && code <= 0x202e) ||  // Embeddings and overrides.
                        (code >= 0x2066 && code <= 0x2069);    // Isolates.
  return reorders || utf8proc_category(code) == UTF8PROC_CATEGORY_CC;
}

std::string Escape(absl::string_view text, bool keep_layout) {
  std::string shown;
  while (!text.empty()) {
    if (keep_layout && absl::StartsWith(text, "\r\n")) text.remove_prefix(1);
    utf8proc_int32_t code = 0;
    const utf8proc_ssize_t read =
        utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                         static_cast<utf8proc_ssize_t>(text.size()), &code);
    const size_t length = read > 0 ? read : 1;
    const bool is_layout = code == '\n' || code == '\t';
    if (read > 0 && (!IsActive(code) || (is_layout && keep_layout))) {
      shown.append(text.data(), length);
    } else if (is_layout) {
      shown += code == '\n' ? "\\n" : "\\t";
    } else if (read <= 0) {
      absl::StrAppendFormat(&shown, "\\x%02x", static_cast<unsigned char>(text[0]));
    } else {
      absl::StrAppendFormat(&shown, "\\u%04x", code);
    }
    text.remove_prefix(length);
  }
  return shown;
}

}  // namespace

std::string InertText(absl::string_view text) { return Escape(text, /*keep_layout=*/true); }
std::string InertLine(absl::string_view text) { return Escape(text, /*keep_layout=*/false); }

std::string Shorten(absl::string_view text, size_t max_bytes) {
  if (text.size() <= max_bytes) return std::string(text);
  const auto continues = [](unsigned char byte) { return (byte & 0xC0) == 0x80; };
  while (max_bytes > 0 && continues(text[max_bytes])) --max_bytes;
  return std::string(text.substr(0, max_bytes)) + "...";
}

}  // namespace reprise::cli
