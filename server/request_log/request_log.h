// The request log, which `reprise warm` reads: a JSON line for each request that used the cache.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "cli/settings/flags.h"
#include "core/base/clock.h"
#include "core/base/telemetry.h"
#include "server/exchange/observer.h"
#include "server/tenancy/request_mapper.h"

namespace reprise::server {

struct RequestLogOptions {
  std::string file;  // Empty means no log: it holds prompts and answers.
};

void Declare(cli::Flags& flags, RequestLogOptions& options);

// Null if no file is named. Rows are written behind the response, and dropped with a count if the
// disk falls behind. Destroying it writes those that are waiting.
absl::StatusOr<std::unique_ptr<ProxyObserver>> OpenRequestLog(const RequestLogOptions& options,
                                                              const RequestMapper& mapper,
                                                              const Clock& clock,
                                                              Telemetry& telemetry);

}  // namespace reprise::server
