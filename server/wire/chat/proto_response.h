// Chat completions as gRPC's typed messages.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "reprise/v1/chat.pb.h"
#include "server/wire/chat/tool_call_numbers.h"
#include "server/wire/json.h"

namespace reprise::server::chat {

// Reads one completion, or the chunks of one stream in order.
class AnswerReader {
 public:
  // Fills the answer's side of `response`. Unavailable, with the upstream's message, if `json` is
  // an error or no completion at all.
  absl::Status Read(absl::string_view json, v1::ChatResponse& response);

 private:
  using Fields = std::map<std::string, std::string>;  // The JSON of each, by name.
  struct Calls {
    ToolCallNumbers numbers;
    std::map<int32_t, Fields> extras;
  };

  absl::Status ReadChoice(const JsonValue& json, int32_t place, v1::Choice& choice);
  std::string AddExtras(const JsonValue& call, Fields& extras);

  std::map<int32_t, Calls> calls_;  // By choice.
  size_t bytes_ = 0;                // About what `calls_` holds.
};

}  // namespace reprise::server::chat
