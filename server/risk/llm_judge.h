#pragma once

#include <memory>

#include "absl/time/time.h"
#include "core/base/clock.h"
#include "core/base/telemetry.h"
#include "core/risk/judge/judge.h"
#include "server/net/handler.h"
#include "server/risk/yes_no_model.h"

namespace reprise::server {

struct LlmJudgeOptions {
  YesNoOptions asking = {.timeout = absl::Seconds(15)};  // Without a model, judging is local.
  double input_price = 0;                                // Per million tokens.
  double output_price = 0;
};

// A judge that asks a model. It has no opinion once the day's tokens are spent, or for a while
// after a call has failed. `upstream` must add the operator's credential, and the parts must
// outlive it.
std::unique_ptr<Judge> MakeLlmJudge(const LlmJudgeOptions& options, Handler& upstream,
                                    const Clock& clock, Telemetry& telemetry);

}  // namespace reprise::server
