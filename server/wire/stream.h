// The two things that are done to a live stream: collecting its answer, and fitting it to a reader.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/parsed.h"
#include "server/wire/sse.h"

namespace reprise::server {

enum class EventKind : uint8_t {
  kAside,  // A comment or a ping. It is relayed, but does not count as progress.
  kPart,
  kLast,  // The format's own end of a whole stream. Nothing after it is relayed.
};

enum class StreamState : uint8_t {
  kSound,
  kError,      // The upstream sent an error event.
  kMalformed,  // An event could not be read, or contradicted an earlier one.
  kTooLarge,
};

// Joins the events of one stream into the answer that a plain request would have got.
class StreamCollector {
 public:
  virtual ~StreamCollector() = default;

  // Takes each event in order. Once the state is not kSound, it only tells their kinds.
  virtual EventKind Add(const SseEvent& event) = 0;

  virtual StreamState state() const = 0;
  // Whether the answer has begun. Until then, identical requests are not tied to this stream.
  virtual bool started() const = 0;
  // Whether the answer has said how it ended, though the last event may be yet to come.
  virtual bool finished() const = 0;

  // As much of the answer as has come. Also called for a broken stream, to count what it cost.
  virtual absl::StatusOr<ParsedAnswer> Collected(const ParsedRequest& request) const = 0;
};

// How one reader's copy of a live stream must differ from the upstream's.
struct StreamEdits {
  bool fresh_ids = false;   // It shares another's call, and needs ids of its own.
  bool drop_usage = false;  // The stream was asked for usage, and this reader did not ask.
};

class StreamEditor {
 public:
  virtual ~StreamEditor() = default;

  // Is given the stream from its start, in pieces that each hold whole events.
  virtual std::string Edit(absl::string_view events) = 0;
};

}  // namespace reprise::server
