#pragma once

#include <functional>
#include <stop_token>

#include "absl/status/status.h"
#include "core/base/clock.h"
#include "server/app/serve_options.h"

namespace reprise::server {

// Work that runs on a thread of its own beside a ready proxy, until told to stop.
using Companion = std::function<void(const std::stop_token&, Engine&)>;

// Runs the proxy until SIGTERM or SIGINT, and then shuts it down in order. Call it before the
// process has any other thread.
absl::Status Serve(const ServeOptions& options, const Clock& clock,
                   const Companion& companion = {});

}  // namespace reprise::server
