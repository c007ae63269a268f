// Server-sent events, as every streamed format uses them.
#pragma once

#include <cstddef>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace reprise::server {

inline constexpr absl::string_view kEventStreamType = "text/event-stream";
// The data of the last event of a whole chat stream.
inline constexpr absl::string_view kStreamDone = "[DONE]";

// The lines up to a blank line. The views last only for the call that is given them.
struct SseEvent {
  absl::string_view raw;   // As it came, with the blank line. In order, these make up the stream.
  absl::string_view data;  // Its data lines, joined by "\n". Empty for a comment.
  absl::string_view name;  // Its `event` field, if it has one.

  bool is_done() const;
};

// Splits a stream into events, wherever its bytes were cut. Lines may end in LF, CRLF or CR.
class SseParser {
 public:
  static constexpr size_t kDefaultMaxEventBytes = size_t{32} << 20;

  explicit SseParser(size_t max_event_bytes = kDefaultMaxEventBytes)
      : max_event_bytes_(max_event_bytes) {}

  // Calls `on_event` for each event that `bytes` completes. Fails once an unfinished event is
  // over the limit.
  absl::Status Feed(absl::string_view bytes, absl::FunctionRef<void(const SseEvent&)> on_event);

  // At the end of the stream: gives the last event if its lines are whole, though no blank line
  // came.
  void Finish(absl::FunctionRef<void(const SseEvent&)> on_event);

 private:
  void TakeLine(absl::string_view line);

  size_t max_event_bytes_;
  std::string raw_;        // Of the unfinished event.
  size_t line_start_ = 0;  // Of its unfinished line, in raw_.
  std::string data_;       // Each data line so far, followed by "\n".
  std::string name_;
  bool after_cr_ = false;
  bool first_line_ = true;
};

// Calls `on_event` for each of `events`, which are whole.
void ForEachEvent(absl::string_view events, absl::FunctionRef<void(const SseEvent&)> on_event);

// Appends one event that carries `data`, and is called `name` unless that is empty.
void AppendSseEvent(std::string& out, absl::string_view data, absl::string_view name = {});
// The same with `json` on one line, since simple clients read one line an event.
void AppendJsonEvent(std::string& out, std::string json, absl::string_view name = {});

}  // namespace reprise::server
