#include "server/wire/zeroing_editor.h"

#include <utility>

#include "server/wire/sse.h"

namespace reprise::server {

std::string ZeroingEditor::Edit(absl::string_view events) {
  const std::string given = first_ != nullptr ? first_->Edit(events) : std::string(events);
  std::string edited;
  ForEachEvent(given, [&](const SseEvent& event) {
    std::string data = format_.ZeroUsage(event.data);
    if (data == event.data) {
      edited.append(event.raw.data(), event.raw.size());
    } else {
      AppendJsonEvent(edited, std::move(data), event.name);
    }
  });
  return edited;
}

}  // namespace reprise::server
