// Serves one answer again, as a new response.
#pragma once

#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/sse.h"
#include "server/wire/stream.h"

namespace reprise::server::chat {

// `completion` under another id, and at no cost. For most stored forms this is one copy, and no
// parsing.
absl::StatusOr<std::string> ReplayPlain(absl::string_view completion, absl::string_view id);

// The same as a whole stream: its recorded chunks, or else for each choice its role, each Stage of
// its message and its ending; then the usage if asked for, and [DONE].
absl::StatusOr<std::string> ReplayStream(absl::string_view completion, absl::string_view id,
                                         bool include_usage);

// Fits a live stream to one of the callers who read it.
class ChunkEditor final : public StreamEditor {
 public:
  // An empty `id` keeps the upstream's.
  ChunkEditor(std::string id, bool drop_usage) : id_(std::move(id)), drop_usage_(drop_usage) {}

  // `events` holds whole events. Those that are not chunks pass as they are.
  std::string Edit(absl::string_view events) override;

 private:
  void EditEvent(const SseEvent& event, std::string& out) const;

  std::string id_;
  bool drop_usage_;
};

}  // namespace reprise::server::chat
