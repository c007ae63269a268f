// The request log, which `reprise warm` reads: a JSON line for each request that used the cache.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "cli/flags.h"
#include "core/base/clock.h"
#include "core/base/telemetry.h"
#include "server/proxy/chat_mapper.h"
#include "server/proxy/observer.h"

namespace reprise {

struct RequestLogOptions {
  std::string file;  // Empty means no log: it holds prompts and answers.
};

void Declare(Flags& flags, RequestLogOptions& options);

// Null if no file is named. Rows are written behind the response, and dropped with a count if the
// disk falls behind. Destroying it writes those that are waiting.
absl::StatusOr<std::unique_ptr<ProxyObserver>> OpenRequestLog(const RequestLogOptions& options,
                                                              const ChatMapper& mapper,
                                                              const Clock& clock,
                                                              Telemetry& telemetry);

}  // namespace reprise
