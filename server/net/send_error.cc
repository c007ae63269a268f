#include "server/net/send_error.h"

#include <utility>

#include "server/wire/formats.h"

namespace reprise::server {

void SendError(ResponseSink& sink, const WireFormat& format, const ApiError& error,
               Headers headers) {
  headers.emplace_back("Content-Type", "application/json");
  sink.OnWhole({.status = error.status, .headers = std::move(headers)}, format.WordError(error));
}

void SendError(ResponseSink& sink, const ApiError& error, Headers headers) {
  SendError(sink, ChatFormat(), error, std::move(headers));
}

}  // namespace reprise::server
