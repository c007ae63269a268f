#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "reprise/v1/chat.pb.h"

namespace reprise::cli {

// A chat request from the command line, for `ask` and `explain`.
class RequestFlags {
 public:
  void Declare(Flags& flags, bool needs_text = true);
  absl::StatusOr<v1::ChatRequest> Build() const;
  v1::Controls BuildControls() const;
  bool has_text() const { return !text_.empty(); }

 private:
  static constexpr int kUnset = -1;

  void DeclareControls(Flags& flags);

  std::string text_;
  std::string model_ = "gpt-4o-mini";
  std::string system_;
  std::string extra_json_;
  double temperature_ = kUnset;
  int64_t max_tokens_ = kUnset;

  v1::Controls controls_;  // The texts among them.
  bool no_cache_ = false;
  bool no_store_ = false;
  bool only_if_cached_ = false;
  bool exact_only_ = false;
  absl::Duration max_age_ = absl::InfiniteDuration();
  absl::Duration lifetime_ = absl::InfiniteDuration();
};

}  // namespace reprise::cli
