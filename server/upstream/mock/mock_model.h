#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/upstream/mock/mock.h"
#include "server/wire/mock_dialect.h"

namespace reprise::server {

// Decides what the mock says. Thread-safe.
class MockModel {
 public:
  // Reads the data file, if there is one.
  static absl::StatusOr<MockModel> Create(const MockOptions& options);

  // `serial` tells one call from another, in the ids and in the wording.
  MockAnswer Answer(const MockQuestion& question, uint64_t serial) const;

 private:
  explicit MockModel(MockOptions options) : options_(std::move(options)) {}

  std::string Text(const std::string& prompt, int choice, uint64_t serial) const;

  MockOptions options_;
  absl::flat_hash_map<std::string, std::string> answers_;  // By prompt, less its outer spaces.
};

}  // namespace reprise::server
