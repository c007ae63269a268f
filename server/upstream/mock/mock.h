// A stand-in for an OpenAI-compatible API, for demonstrations, tests and benchmarks.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "server/net/handler.h"

namespace reprise::server {

enum class MockFailure : uint8_t {
  kStatus,  // An error response with `fail_status`.
  kCut,     // The response breaks off half way.
  kHang,    // No response ever comes.
};

struct MockOptions {
  absl::Duration latency;        // Before the first token.
  absl::Duration token_latency;  // Between tokens.
  int64_t prompt_tokens = 0;     // As reported in the usage. With 0, the request's words.
  // The length of a made-up answer, and the count reported for any other. With 0, its own length.
  int64_t completion_tokens = 0;
  double fail_rate = 0;  // The share of chat requests that fail.
  MockFailure failure = MockFailure::kStatus;
  int64_t fail_status = 500;
  std::string data_file;  // Rows of prompt, and response or group.
  bool reword = false;    // Words each answer differently, as a sampling model does.
  int64_t seed = 1;       // Of failures and wording.
};

// Each setting's name starts with `prefix`.
void Declare(cli::Flags& flags, MockOptions& options, absl::string_view prefix);

absl::StatusOr<std::unique_ptr<Handler>> OpenMock(const MockOptions& options);

}  // namespace reprise::server
