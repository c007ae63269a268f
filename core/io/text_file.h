// Reads users' text files however they were saved: UTF-8 or UTF-16, with or without a byte-order
// mark, with any line ends. What comes out is valid UTF-8. A legacy code page is an error, because
// nothing in a file says which one it is, unless the caller allows the commonest. Errors read
// "NAME:LINE: cause".
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise {

// The whole text, with "\n" after every line. `path` may be a pipe, or "-" for standard input.
absl::StatusOr<std::string> ReadTextFile(const std::string& path);
// The same for bytes in memory; `name` stands for them in errors.
absl::StatusOr<std::string> DecodeText(absl::string_view bytes, absl::string_view name);

// The same a line at a time, in memory that depends only on the longest line.
class LineReader {
 public:
  static constexpr size_t kMaxLineBytes = size_t{256} << 20;

  static absl::StatusOr<LineReader> Open(const std::string& path);
  // `bytes` must outlive the reader.
  LineReader(absl::string_view bytes, absl::string_view name);

  // Reads a file that is not UTF-8, and looks like Western text, as Windows-1252, with a warning.
  // That is how Excel saves CSV in much of the world.
  void AllowWindows1252() { may_be_windows_1252_ = true; }

  // Sets `line` to the next one, without its end. False when there are no more.
  absl::StatusOr<bool> Next(std::string& line);

  const std::string& name() const { return name_; }
  // Of the line last read, counting from 1.
  int64_t line_number() const { return line_number_; }

 private:
  enum class Encoding : uint8_t { kUnknown, kUtf8, kWindows1252, kUtf16Little, kUtf16Big };

  // Replaces `decoded_` with the next block. False at the end of the input.
  absl::StatusOr<bool> Refill();
  absl::Status ReadBlock();
  absl::Status DetectEncoding();
  void DecodeUtf16();
  absl::Status Check(std::string& line);
  absl::Status DecodeLegacy(std::string& line);

  std::string name_;
  std::shared_ptr<std::FILE> file_;  // Null when reading `memory_`.
  absl::string_view memory_;
  Encoding encoding_ = Encoding::kUnknown;
  bool may_be_windows_1252_ = false;  // Until the text shows itself to be UTF-8.
  std::string raw_;                   // Read, and not yet decoded.
  std::string decoded_;
  size_t position_ = 0;  // In `decoded_`.
  bool after_carriage_return_ = false;
  int64_t line_number_ = 0;
};

// InvalidArgument("NAME:LINE: cause").
absl::Status ErrorAtLine(absl::string_view name, int64_t line, absl::string_view cause);

}  // namespace reprise
