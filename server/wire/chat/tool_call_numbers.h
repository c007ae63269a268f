#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "server/wire/json.h"

namespace reprise::server::chat {

// Says which tool call each piece of one choice's stream belongs to. OpenAI gives every piece an
// `index`, but other servers give none, or the same to every call. So a new id starts a call, and
// other pieces continue the latest one under their index.
class ToolCallNumbers {
 public:
  static constexpr size_t kMaxCalls = 1024;

  // The call's number, which is its own index unless that is missing or taken. Nothing if the piece
  // would start one call too many.
  std::optional<int32_t> Of(const JsonValue& piece);

 private:
  struct Call {
    int32_t number = 0;
    std::optional<int32_t> index;
    std::string id;
    bool named = false;
  };

  Call* ContinuedBy(const Call& piece);

  std::vector<Call> calls_;
};

}  // namespace reprise::server::chat
