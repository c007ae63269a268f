#include "server/net/send_error.h"

#include <utility>

namespace reprise::server {

void SendError(ResponseSink& sink, const ApiError& error, Headers headers) {
  headers.emplace_back("Content-Type", "application/json");
  sink.OnWhole({.status = error.status, .headers = std::move(headers)}, ErrorBody(error));
}

}  // namespace reprise::server
