#pragma once

#include <cstddef>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "server/net/handler.h"

namespace reprise::server {

struct HttpResponse {
  ResponseHead head;
  std::string body;
};

inline constexpr size_t kMaxFetchedBytes = 64 << 20;

// Sends `request` and waits for the whole response, whatever its HTTP status. Gives up with
// DeadlineExceeded at the request's deadline, and with ResourceExhausted on a body longer than
// `max_bytes`. It blocks, so never call it from a Handler or a ResponseSink.
absl::StatusOr<HttpResponse> Fetch(Handler& handler, HttpRequest request,
                                   size_t max_bytes = kMaxFetchedBytes);

// The same, but it also gives up, with Cancelled, when a stop is requested.
absl::StatusOr<HttpResponse> FetchUnlessStopped(const std::stop_token& stop, Handler& handler,
                                                HttpRequest request,
                                                size_t max_bytes = kMaxFetchedBytes);

}  // namespace reprise::server
