#include "core/io/text_file.h"

#include <simdjson.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <optional>
#include <string_view>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/log.h"
#include "core/base/status.h"

namespace reprise {
namespace {

constexpr size_t kBlockBytes = size_t{64} << 10;
constexpr absl::string_view kByteOrderMark = "\xEF\xBB\xBF";
constexpr absl::string_view kDosEndOfFile = "\x1A";
// Stands for broken UTF-16, so that the check of its line fails.
constexpr char kNeverInUtf8 = '\xFF';
// Even Chinese UTF-16 has a zero byte this often, in its punctuation, keys and line ends.
constexpr size_t kBytesPerZeroInUtf16 = 64;

struct Signature {
  absl::string_view start;
  absl::string_view cause;
};
constexpr std::array<Signature, 6> kUnreadable = {{
    {{"\xFF\xFE\0\0", 4}, "the file is UTF-32; save it as UTF-8"},
    {{"\0\0\xFE\xFF", 4}, "the file is UTF-32; save it as UTF-8"},
    {"\x1F\x8B", "the file is compressed with gzip; unpack it, or pipe it from zcat"},
    {"PK\x03\x04", "the file is a workbook or a zip archive; save it as CSV UTF-8"},
    {"\xD0\xCF\x11\xE0", "the file is a workbook; save it as CSV UTF-8"},
    {"PAR1\x15", "the file is Parquet; save it as JSON Lines or CSV"},
}};

bool IsHighSurrogate(int32_t unit) { return unit >= 0xD800 && unit < 0xDC00; }
bool IsLowSurrogate(int32_t unit) { return unit >= 0xDC00 && unit < 0xE000; }

void AppendUtf8(int32_t code_point, std::string& text) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  text.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(code_point, bytes.data()));
}

bool IsAscii(absl::string_view text) { return std::ranges::all_of(text, absl::ascii_isascii); }

// Nullopt if the bytes look like another code page. Those write whole words in bytes over 127,
// which Western text uses only here and there.
std::optional<std::string> FromWindows1252(absl::string_view bytes) {
  constexpr size_t kLongestWesternRun = 4;  // As in "créé »", with its no-break space.
  // From 0x80 to 0x9F, with 0 for a byte that means nothing. The rest are Unicode's own numbers.
  constexpr std::u16string_view kFrom0x80(u"€\0‚ƒ„…†‡ˆ‰Š‹Œ\0Ž\0\0‘’“”•–—˜™š›œ\0žŸ", 32);
  std::string text;
  size_t run = 0;
  for (const char c : bytes) {
    const auto byte = static_cast<uint8_t>(c);
    const int32_t code_point = byte >= 0x80 && byte < 0xA0 ? kFrom0x80[byte - 0x80] : byte;
    run = byte < 0x80 ? 0 : run + 1;
    if (code_point == 0 || run > kLongestWesternRun) return std::nullopt;
    AppendUtf8(code_point, text);
  }
  return text;
}

absl::StatusOr<std::string> ReadAll(LineReader reader) {
  std::string text;
  std::string line;
  while (true) {
    REPRISE_ASSIGN_OR_RETURN(const bool more, reader.Next(line));
    if (!more) return text;
    absl::StrAppend(&text, line, "\n");
  }
}

}  // namespace

absl::StatusOr<std::string> ReadTextFile(const std::string& path) {
  REPRISE_ASSIGN_OR_RETURN(LineReader reader, LineReader::Open(path));
  return ReadAll(std::move(reader));
}

absl::StatusOr<std::string> DecodeText(absl::string_view bytes, absl::string_view name) {
  return ReadAll(LineReader(bytes, name));
}

absl::Status ErrorAtLine(absl::string_view name, int64_t line, absl::string_view cause) {
  return absl::InvalidArgumentError(absl::StrCat(name, ":", line, ": ", cause));
}

absl::StatusOr<LineReader> LineReader::Open(const std::string& path) {
  if (path == "-") {
    LineReader reader("", "standard input");
    reader.file_.reset(stdin, [](std::FILE*) {});
    return reader;
  }
  std::FILE* const file = std::fopen(path.c_str(), "rbe");
  if (file == nullptr) return absl::ErrnoToStatus(errno, absl::StrCat("cannot open ", path));
  LineReader reader("", path);
  reader.file_.reset(file, [](std::FILE* open) { (void)std::fclose(open); });
  return reader;
}

LineReader::LineReader(absl::string_view bytes, absl::string_view name)
    : name_(name), memory_(bytes) {}

absl::StatusOr<bool> LineReader::Next(std::string& line) {
  line.clear();
  while (true) {
    if (position_ == decoded_.size()) {
      REPRISE_ASSIGN_OR_RETURN(const bool more, Refill());
      if (more) continue;
      if (line.empty() || line == kDosEndOfFile) return false;
      break;
    }
    if (std::exchange(after_carriage_return_, false) && decoded_[position_] == '\n') {
      ++position_;
      continue;
    }
    const absl::string_view rest = absl::string_view(decoded_).substr(position_);
    const size_t length =
        std::ranges::find_if(rest, [](char c) { return c == '\n' || c == '\r'; }) - rest.begin();
    line.append(rest.data(), length);
    position_ += length;
    if (line.size() > kMaxLineBytes) {
      return ErrorAtLine(name_, line_number_ + 1,
                         absl::StrCat("the line is longer than ", kMaxLineBytes >> 20, " MiB"));
    }
    if (length < rest.size()) {
      after_carriage_return_ = decoded_[position_++] == '\r';
      break;
    }
  }
  ++line_number_;
  REPRISE_RETURN_IF_ERROR(Check(line));
  return true;
}

absl::Status LineReader::Check(std::string& line) {
  if (absl::StrContains(line, '\0')) {
    return ErrorAtLine(name_, line_number_, "a zero byte: this is not text, or it mixes encodings");
  }
  if (!simdjson::validate_utf8(line)) return DecodeLegacy(line);
  if (may_be_windows_1252_ && !IsAscii(line)) {
    if (encoding_ == Encoding::kWindows1252) {
      return ErrorAtLine(name_, line_number_, "the file mixes encodings; save it as UTF-8");
    }
    may_be_windows_1252_ = false;
  }
  // Files that were joined have a mark at the start of each.
  if (absl::StartsWith(line, kByteOrderMark)) line.erase(0, kByteOrderMark.size());
  return absl::OkStatus();
}

absl::Status LineReader::DecodeLegacy(std::string& line) {
  if (encoding_ == Encoding::kUtf16Little || encoding_ == Encoding::kUtf16Big) {
    return ErrorAtLine(name_, line_number_, "the UTF-16 text is broken or cut short");
  }
  std::optional<std::string> decoded;
  if (may_be_windows_1252_ && !absl::StartsWith(line, kByteOrderMark)) {
    decoded = FromWindows1252(line);
  }
  if (!decoded) {
    return ErrorAtLine(name_, line_number_,
                       "the text is not UTF-8 (a legacy code page?); save the file as UTF-8");
  }
  if (std::exchange(encoding_, Encoding::kWindows1252) == Encoding::kUtf8) {
    Log(LogLevel::kWarning,
        absl::StrCat(name_, ":", line_number_, ": the text is not UTF-8, so it is read as ",
                     "Windows-1252; if that garbles any letters, save the file as UTF-8"));
  }
  line = *std::move(decoded);
  return absl::OkStatus();
}

absl::StatusOr<bool> LineReader::Refill() {
  decoded_.clear();
  position_ = 0;
  const size_t left_over = raw_.size();
  REPRISE_RETURN_IF_ERROR(ReadBlock());
  if (raw_.empty()) return false;
  if (encoding_ == Encoding::kUnknown) REPRISE_RETURN_IF_ERROR(DetectEncoding());

  if (raw_.size() == left_over) {  // The input ends within a character.
    raw_.clear();
    decoded_ = kNeverInUtf8;
  } else if (encoding_ == Encoding::kUtf8 || encoding_ == Encoding::kWindows1252) {
    decoded_.swap(raw_);
  } else {
    DecodeUtf16();
  }
  return true;
}

absl::Status LineReader::ReadBlock() {
  if (file_ == nullptr) {
    const absl::string_view block = memory_.substr(0, kBlockBytes);
    absl::StrAppend(&raw_, block);
    memory_.remove_prefix(block.size());
    return absl::OkStatus();
  }
  if (std::feof(file_.get()) != 0) return absl::OkStatus();
  const size_t held = raw_.size();
  raw_.resize(held + kBlockBytes);
  raw_.resize(held + std::fread(&raw_[held], 1, kBlockBytes, file_.get()));
  if (std::ferror(file_.get()) == 0) return absl::OkStatus();
  return absl::ErrnoToStatus(errno, absl::StrCat("cannot read ", name_));
}

absl::Status LineReader::DetectEncoding() {
  for (const Signature& signature : kUnreadable) {
    if (absl::StartsWith(raw_, signature.start)) return ErrorAtLine(name_, 1, signature.cause);
  }
  std::array<size_t, 2> zeros{};  // At even and at odd offsets.
  for (size_t i = 0; i < raw_.size(); ++i) zeros[i % 2] += raw_[i] == '\0' ? 1 : 0;
  const size_t most = std::max(zeros[0], zeros[1]);

  if (absl::StartsWith(raw_, "\xFF\xFE")) {
    encoding_ = Encoding::kUtf16Little;
  } else if (absl::StartsWith(raw_, "\xFE\xFF")) {
    encoding_ = Encoding::kUtf16Big;
  } else if (most > 1 && most * kBytesPerZeroInUtf16 >= raw_.size() &&
             most > 2 * std::min(zeros[0], zeros[1])) {
    encoding_ = most == zeros[1] ? Encoding::kUtf16Little : Encoding::kUtf16Big;
  } else {
    encoding_ = Encoding::kUtf8;
  }
  return absl::OkStatus();
}

void LineReader::DecodeUtf16() {
  const size_t high = encoding_ == Encoding::kUtf16Little ? 1 : 0;
  const auto unit_at = [&](size_t offset) -> int32_t {
    return static_cast<uint8_t>(raw_[offset + high]) << 8 |
           static_cast<uint8_t>(raw_[offset + 1 - high]);
  };
  size_t offset = 0;
  for (; offset + 2 <= raw_.size(); offset += 2) {
    const int32_t unit = unit_at(offset);
    if (IsHighSurrogate(unit) && offset + 4 > raw_.size()) break;
    if (IsHighSurrogate(unit) && IsLowSurrogate(unit_at(offset + 2))) {
      offset += 2;
      AppendUtf8(0x10000 + ((unit - 0xD800) << 10) + (unit_at(offset) - 0xDC00), decoded_);
    } else if (IsHighSurrogate(unit) || IsLowSurrogate(unit)) {
      decoded_ += kNeverInUtf8;
    } else {
      AppendUtf8(unit, decoded_);
    }
  }
  raw_.erase(0, offset);
}

}  // namespace reprise
