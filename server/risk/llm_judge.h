#pragma once

#include <memory>

#include "core/base/clock.h"
#include "core/base/telemetry.h"
#include "core/risk/judge/judge.h"
#include "server/net/handler.h"
#include "server/risk/risk_setup.h"

namespace reprise::server {

// A judge that asks a model. It has no opinion once the day's tokens are spent, or for a while
// after a call has failed. `upstream` must add the operator's credential, and the parts must
// outlive it.
std::unique_ptr<Judge> MakeLlmJudge(const LlmJudgeOptions& options, Handler& upstream,
                                    const Clock& clock, Telemetry& telemetry);

}  // namespace reprise::server
