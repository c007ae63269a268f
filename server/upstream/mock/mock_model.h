#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/upstream/mock/mock.h"
#include "server/wire/json.h"

namespace reprise::server {

struct MockChoice {
  std::vector<std::string> tokens;  // Each is a word, with the spaces before it.
  std::string tool;                 // If it calls one, the tokens are the arguments.
  absl::string_view finish_reason;
};

struct MockCompletion {
  std::string id;
  std::string model;
  std::vector<MockChoice> choices;
  int64_t prompt_tokens = 0;
  int64_t completion_tokens = 0;
};

// Decides what the mock says. Thread-safe.
class MockModel {
 public:
  // Reads the data file, if there is one.
  static absl::StatusOr<MockModel> Create(const MockOptions& options);

  // `serial` tells one call from another, in the id and in the wording. A request that OpenAI would
  // refuse gives InvalidField.
  absl::StatusOr<MockCompletion> Complete(const JsonValue& request, uint64_t serial) const;

 private:
  explicit MockModel(MockOptions options) : options_(std::move(options)) {}

  std::string Text(const std::string& prompt, int choice, uint64_t serial) const;

  MockOptions options_;
  absl::flat_hash_map<std::string, std::string> answers_;  // By prompt, less its outer spaces.
};

}  // namespace reprise::server
