#include "server/wire/chat/tool_call_numbers.h"

#include <algorithm>
#include <utility>

namespace reprise::server::chat {
namespace {

constexpr double kMaxIndex = 1e9;

}  // namespace

std::optional<int32_t> ToolCallNumbers::Of(const JsonValue& piece) {
  Call read{
      .id = std::string(piece["id"].text),
      .named = !piece["function"]["name"].text.empty() || !piece["custom"]["name"].text.empty()};
  if (const std::optional<double> index = piece["index"].number()) {
    read.index = static_cast<int32_t>(std::clamp(*index, 0.0, kMaxIndex));
  }
  if (Call* call = ContinuedBy(read)) {
    if (call->id.empty()) call->id = std::move(read.id);
    call->named |= read.named;
    return call->number;
  }
  if (calls_.size() == kMaxCalls) return std::nullopt;
  if (read.index && std::ranges::find(calls_, *read.index, &Call::number) == calls_.end()) {
    read.number = *read.index;
  } else if (!calls_.empty()) {
    read.number = std::ranges::max_element(calls_, {}, &Call::number)->number + 1;
  }
  return calls_.emplace_back(std::move(read)).number;
}

ToolCallNumbers::Call* ToolCallNumbers::ContinuedBy(const Call& piece) {
  Call* latest = nullptr;
  for (Call& call : calls_) {
    if (piece.index && call.index && piece.index != call.index) continue;
    if (!piece.id.empty() && piece.id == call.id) return &call;
    latest = &call;
  }
  if (latest == nullptr) return nullptr;
  const bool new_id = !piece.id.empty() && !latest->id.empty();
  // Some servers give each fragment under an index a fresh id. A call's first has its name too.
  if (piece.index) return new_id && piece.named ? nullptr : latest;
  // With no ids at all, only a second name shows that another call has begun.
  const bool new_name = latest->id.empty() && latest->named && piece.named;
  return new_id || new_name ? nullptr : latest;
}

}  // namespace reprise::server::chat
