// An upstream's stream: split into events, joined into a completion, and replayed.
#include <algorithm>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "server/wire/chat/completion.h"
#include "server/wire/chat/replay.h"
#include "server/wire/chat/stream_assembler.h"
#include "server/wire/json.h"
#include "server/wire/sse.h"
#include "tests/fuzz/fuzz.h"

namespace reprise::server::chat {
namespace {

constexpr size_t kMaxAnswerBytes = 16 << 20;

// The data of each event, when the stream arrives `step` bytes at a time.
std::vector<std::string> Split(absl::string_view stream, size_t step) {
  std::vector<std::string> events;
  std::string raw;
  const auto keep = [&](const SseEvent& event) {
    raw.append(event.raw.data(), event.raw.size());
    if (!event.data.empty()) events.emplace_back(event.data);
  };
  SseParser parser;
  for (size_t at = 0; at < stream.size(); at += step) {
    REPRISE_FUZZ_CHECK(parser.Feed(stream.substr(at, step), keep).ok());
  }
  REPRISE_FUZZ_CHECK(absl::StartsWith(stream, raw));
  parser.Finish(keep);
  return events;
}

StreamAssembler Assemble(const std::vector<std::string>& events) {
  StreamAssembler assembler(kMaxAnswerBytes);
  for (const std::string& event : events) {
    if (event != kStreamDone) assembler.Add(event);
  }
  return assembler;
}

// What is fit to store must say the same when it is served again, either way.
void CheckReplays(absl::string_view json) {
  const absl::StatusOr<ParsedAnswer> stored = ReadCompletion(json, {});
  if (!stored.ok() || !stored->flaw.empty()) return;

  const absl::StatusOr<std::string> plain = ReplayPlain(stored->body, "fresh");
  REPRISE_FUZZ_CHECK(plain.ok());
  const absl::StatusOr<ParsedAnswer> reread = ReadCompletion(*plain, {});
  REPRISE_FUZZ_CHECK(reread.ok() && reread->text == stored->text);

  const absl::StatusOr<std::string> stream = ReplayStream(stored->body, "fresh", true);
  REPRISE_FUZZ_CHECK(stream.ok());
  const std::vector<std::string> events = Split(*stream, stream->size());
  REPRISE_FUZZ_CHECK(events.back() == kStreamDone);
  for (size_t i = 0; i + 1 < events.size(); ++i) {
    const absl::Status status = JsonDocument::Parse(events[i]).status();
    REPRISE_FUZZ_CHECK(status.ok() || absl::StrContains(status.message(), "nest"));
  }
}

void Check(absl::string_view input) {
  const std::vector<std::string> events = Split(input, std::max<size_t>(input.size(), 1));
  REPRISE_FUZZ_CHECK(Split(input, 1 + input.size() % 7) == events);
  ChunkEditor("fresh", /*drop_usage=*/true).Edit(input);

  const StreamAssembler assembler = Assemble(events);
  if (assembler.state() == StreamAssembler::State::kSound && assembler.finished()) {
    const std::string json = assembler.Json();
    REPRISE_FUZZ_CHECK(JsonDocument::Parse(json).ok());
    CheckReplays(json);
  }
  CheckReplays(input);  // As a plain response.
}

}  // namespace
}  // namespace reprise::server::chat

void reprise::Fuzz(absl::string_view input) { server::chat::Check(input); }
