// An upstream's response, read in every wire format: split into events, collected, and replayed.
#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "server/wire/formats.h"
#include "server/wire/json.h"
#include "server/wire/sse.h"
#include "tests/fuzz/fuzz.h"

namespace reprise::server {
namespace {

constexpr size_t kMaxAnswerBytes = 16 << 20;
constexpr size_t kTightAnswerBytes = 1500;  // Within reach of the inputs tried.

// The name and data of each event, when the stream arrives `step` bytes at a time.
std::vector<std::string> Split(absl::string_view stream, size_t step) {
  std::vector<std::string> events;
  std::string raw;
  const auto keep = [&](const SseEvent& event) {
    raw.append(event.raw.data(), event.raw.size());
    if (event.data.empty()) return;
    events.emplace_back(event.name);
    events.emplace_back(event.data);
  };
  SseParser parser;
  for (size_t at = 0; at < stream.size(); at += step) {
    REPRISE_FUZZ_CHECK(parser.Feed(stream.substr(at, step), keep).ok());
  }
  REPRISE_FUZZ_CHECK(absl::StartsWith(stream, raw));
  parser.Finish(keep);
  return events;
}

// Wrapping a value in an event may take it past the parser's depth.
bool IsSoundOrTooDeep(const absl::Status& status) {
  return status.ok() || absl::StrContains(status.message(), "nest");
}

void CheckStreamed(const WireFormat& format, const std::string& stream) {
  const std::unique_ptr<StreamCollector> collector = format.NewCollector(kMaxAnswerBytes);
  EventKind last = EventKind::kAside;
  ForEachEvent(stream, [&](const SseEvent& event) {
    REPRISE_FUZZ_CHECK(event.is_done() ||
                       IsSoundOrTooDeep(JsonDocument::Parse(event.data).status()));
    last = collector->Add(event);
  });
  REPRISE_FUZZ_CHECK(last == EventKind::kLast);
}

// What is fit to store must say the same when it is served again, either way.
void CheckReplays(const WireFormat& format, const absl::StatusOr<ParsedAnswer>& stored) {
  if (!stored.ok() || !stored->flaw.empty()) return;
  const absl::StatusOr<ParsedAnswer> loaded = format.ReadAnswer(stored->body, {});
  REPRISE_FUZZ_CHECK(loaded.ok() && loaded->flaw.empty() && loaded->text == stored->text);

  if (stored->replay_form != ReplayForm::kStreamOnly) {
    const absl::StatusOr<std::string> plain = format.Replay(stored->body, {});
    REPRISE_FUZZ_CHECK(plain.ok());
    const absl::StatusOr<ParsedAnswer> reread = format.ReadAnswer(*plain, {});
    REPRISE_FUZZ_CHECK(reread.ok() && reread->text == stored->text);
  }
  if (stored->replay_form != ReplayForm::kPlainOnly && format.NewCollector(0) != nullptr) {
    const auto stream = format.Replay(stored->body, {.stream = true, .include_usage = true});
    REPRISE_FUZZ_CHECK(stream.ok());
    CheckStreamed(format, *stream);
  }
}

void CheckCollected(const WireFormat& format, absl::string_view stream, size_t max_bytes) {
  const std::unique_ptr<StreamCollector> collector = format.NewCollector(max_bytes);
  if (collector == nullptr) return;
  ForEachEvent(stream, [&](const SseEvent& event) { collector->Add(event); });
  // A broken stream is collected too, to count what it cost.
  const absl::StatusOr<ParsedAnswer> collected = collector->Collected({});
  if (collector->state() == StreamState::kSound && collector->finished()) {
    REPRISE_FUZZ_CHECK(!absl::StrContains(collected.status().message(), "valid JSON"));
    CheckReplays(format, collected);
  }
}

void Check(absl::string_view input) {
  REPRISE_FUZZ_CHECK(Split(input, 1 + input.size() % 7) ==
                     Split(input, std::max<size_t>(input.size(), 1)));
  for (const WireFormat* format : AllFormats()) {
    if (const auto editor = format->NewEditor({.fresh_ids = true, .drop_usage = true})) {
      editor->Edit(input);
    }
    CheckCollected(*format, input, input.size() % 4 == 0 ? kTightAnswerBytes : kMaxAnswerBytes);
    CheckReplays(*format, format->ReadAnswer(input, {}));  // As a plain response.
  }
}

}  // namespace
}  // namespace reprise::server

void reprise::Fuzz(absl::string_view input) { server::Check(input); }
