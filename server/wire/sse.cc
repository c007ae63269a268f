#include "server/wire/sse.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace reprise::server {
namespace {

constexpr absl::string_view kByteOrderMark = "\xEF\xBB\xBF";

// The length of the first line of `text`, without its ending.
size_t LineLength(absl::string_view text) {
  return std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; }) - text.begin();
}

size_t EndingLength(absl::string_view text, size_t at) {
  return text.substr(at, 2) == "\r\n" ? 2 : 1;
}

}  // namespace

bool SseEvent::is_done() const { return absl::StripAsciiWhitespace(data) == kStreamDone; }

absl::Status SseParser::Feed(absl::string_view bytes,
                             absl::FunctionRef<void(const SseEvent&)> on_event) {
  if (!bytes.empty() && std::exchange(after_cr_, false) && absl::ConsumePrefix(&bytes, "\n")) {
    raw_ += '\n';  // The second half of a CRLF that was cut in two.
    line_start_ = raw_.size();
  }
  while (!bytes.empty()) {
    const size_t length = LineLength(bytes);
    if (length == bytes.size()) {
      raw_.append(bytes.data(), length);
      break;
    }
    const size_t taken = length + EndingLength(bytes, length);
    const size_t line_length = raw_.size() - line_start_ + length;
    raw_.append(bytes.data(), taken);
    bytes.remove_prefix(taken);
    after_cr_ = bytes.empty() && raw_.back() == '\r';
    TakeLine(absl::string_view(raw_).substr(line_start_, line_length));
    line_start_ = raw_.size();
    if (line_length == 0) Finish(on_event);
  }
  if (raw_.size() <= max_event_bytes_) return absl::OkStatus();
  return absl::OutOfRangeError(absl::StrCat("an event is over ", max_event_bytes_, " bytes"));
}

void SseParser::Finish(absl::FunctionRef<void(const SseEvent&)> on_event) {
  const bool torn = line_start_ < raw_.size();
  if (torn) TakeLine(absl::string_view(raw_).substr(line_start_));
  const SseEvent event{.raw = raw_, .data = absl::StripSuffix(data_, "\n"), .name = name_};
  // Of a line with no ending, only [DONE] can be known to be all there.
  if (torn ? event.is_done() : !raw_.empty()) on_event(event);
  raw_.clear();
  data_.clear();
  name_.clear();
  line_start_ = 0;
}

void SseParser::TakeLine(absl::string_view line) {
  if (std::exchange(first_line_, false)) absl::ConsumePrefix(&line, kByteOrderMark);
  if (absl::ConsumePrefix(&line, "event:")) {
    name_ = std::string(absl::StripPrefix(line, " "));
    return;
  }
  if (!absl::ConsumePrefix(&line, "data")) return;
  if (!line.empty() && !absl::ConsumePrefix(&line, ":")) return;
  absl::StrAppend(&data_, absl::StripPrefix(line, " "), "\n");
}

void ForEachEvent(absl::string_view events, absl::FunctionRef<void(const SseEvent&)> on_event) {
  SseParser parser(events.size());
  parser.Feed(events, on_event).IgnoreError();  // No event can be over that limit.
  parser.Finish(on_event);
}

void AppendJsonEvent(std::string& out, std::string json, absl::string_view name) {
  // In JSON a line break can only be spacing.
  std::erase_if(json, [](char c) { return c == '\n' || c == '\r'; });
  AppendSseEvent(out, json, name);
}

void AppendSseEvent(std::string& out, absl::string_view data, absl::string_view name) {
  if (!name.empty()) absl::StrAppend(&out, "event: ", name, "\n");
  while (true) {
    const size_t length = LineLength(data);
    absl::StrAppend(&out, "data: ", data.substr(0, length), "\n");
    if (length == data.size()) break;
    data.remove_prefix(length + EndingLength(data, length));
  }
  out += '\n';
}

}  // namespace reprise::server
