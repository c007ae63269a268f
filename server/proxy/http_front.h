#pragma once

#include <memory>

#include "server/http/handler.h"
#include "server/proxy/chat_proxy.h"

namespace reprise {

// The OpenAI-compatible HTTP API: chat completions through the cache, /reprise/v1/feedback, and
// every other path forwarded. `proxy` must outlive it.
std::unique_ptr<Handler> NewHttpFront(ChatProxy& proxy);

}  // namespace reprise
