// A model that Reprise itself asks, on the operator's account. The LLM judge and the check before
// serving are each one of these, with a question of their own.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "core/base/clock.h"
#include "core/base/mutex.h"
#include "core/types/types.h"
#include "server/net/breaker.h"
#include "server/net/handler.h"

namespace reprise::server {

struct YesNoOptions {
  std::string model;  // Empty means that none is asked.
  absl::Duration timeout;
  int64_t tokens_per_day = 1'000'000;  // Input and output together.
  std::string reasoning_effort;        // Not sent if empty.
};

// Declares ROLE-model with `help`, and then the other options as ROLE-timeout and so on.
void Declare(cli::Flags& flags, YesNoOptions& options, absl::string_view role,
             absl::string_view help);

// The verdict in a model's reply: the one word "yes" or "no", after any <think> block. Anything
// else is an error, so that a model which repeats or obeys the texts it was shown decides nothing.
absl::StatusOr<bool> ReadVerdict(absl::string_view reply);

// Thread-safe.
class YesNoModel {
 public:
  // Only this much of the start of a text is shown to the model.
  static constexpr size_t kMostTextBytes = 6000;

  struct NamedText {
    absl::string_view name;
    absl::string_view text;
  };
  using Texts = std::initializer_list<NamedText>;

  struct Estimate {
    Usage usage;
    absl::Duration latency;
  };

  // `question` is the system prompt. `upstream` must add the credential, and it and `clock` must
  // outlive this object.
  YesNoModel(YesNoOptions options, std::string question, const Breaker::Options& pauses,
             Handler& upstream, const Clock& clock);

  // Shows the model the texts, as one JSON object, and waits no longer than the timeout. Fails with
  // FailedPrecondition if no call was made: the day's tokens are spent, or calls have been failing.
  absl::StatusOr<bool> Ask(Texts texts);

  // What Ask would take, going by today's calls.
  Estimate Expect(Texts texts) const;

  // Since the start.
  Usage spent() const;

 private:
  // Since the daily cap was last renewed.
  struct Day {
    absl::Time ends_at = absl::InfinitePast();
    int64_t tokens = 0;
    int64_t replies = 0;
    int64_t reply_tokens = 0;
    absl::Duration reply_time;
  };

  // Sets aside the most that a call can spend, and returns it.
  absl::StatusOr<Usage> Reserve(int64_t most_input_tokens);
  void Release(const Usage& reserved);
  absl::StatusOr<bool> Call(Texts texts, const std::string& matter, const Usage& reserved);
  void CountReply(const Usage& usage, absl::Duration latency);
  void CountLostReply(const Usage& likely, const Usage& most);

  const YesNoOptions options_;
  const std::string question_;
  Handler& upstream_;
  const Clock& clock_;
  Breaker breaker_;

  mutable Mutex mutex_;
  Day today_ ABSL_GUARDED_BY(mutex_);
  int64_t reserved_tokens_ ABSL_GUARDED_BY(mutex_) = 0;
  Usage spent_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace reprise::server
