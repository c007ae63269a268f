// How the mock speaks one wire format. The mock decides what to say, when, and how to fail.
#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/json.h"

namespace reprise::server {

// It points into the request's JSON.
struct MockQuestion {
  static constexpr int kMaxChoices = 128;

  const JsonValue* request = nullptr;
  absl::string_view model;
  std::vector<std::string> messages;  // The text of each. There is one at least, to be answered.
  bool stream = false;
  int choices = 1;
  int max_tokens = std::numeric_limits<int>::max();
  absl::string_view tool;             // The tool to call, if any.
  const JsonValue* schema = nullptr;  // Of that tool's arguments, or else of the answer.
  bool wants_json = false;            // Any JSON object will do.
};

struct MockChoice {
  std::vector<std::string> tokens;  // Each is a word, with the spaces before it.
  std::string tool;                 // If it calls one, the tokens are the arguments.
  bool cut_off = false;             // By `max_tokens`.
};

struct MockAnswer {
  uint64_t serial = 0;  // Tells one call from another, for its ids.
  std::string model;
  std::vector<MockChoice> choices;
  int64_t input_tokens = 0;
  int64_t output_tokens = 0;
};

// Thread-safe. It should share no code with the format's replaying, so that each checks the other.
class MockDialect {
 public:
  virtual ~MockDialect() = default;

  // A request that the real API would refuse gives InvalidField.
  virtual absl::StatusOr<MockQuestion> Read(const JsonValue& request) const = 0;
  // The response's body: for a stream one piece of whole events for each token, and else one piece.
  virtual std::vector<std::string> Write(const MockQuestion& question,
                                         const MockAnswer& answer) const = 0;
};

// The whole number from 1 to `most` in `field`, or `usual` if there is none. Else InvalidField.
absl::StatusOr<int> ReadCount(const JsonValue& request, absl::string_view field, int usual,
                              int most);

}  // namespace reprise::server
