#pragma once

#include <memory>

#include "server/net/handler.h"
#include "server/proxy/proxy.h"

namespace reprise::server {

// The HTTP API: each wire format through the cache, /reprise/v1/feedback, and
// every other path forwarded. Both arguments must outlive it.
std::unique_ptr<Handler> NewHttpFront(Proxy& proxy, const ProxyOptions& options);

}  // namespace reprise::server
