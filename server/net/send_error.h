#pragma once

#include "server/net/handler.h"
#include "server/wire/errors.h"
#include "server/wire/wire_format.h"

namespace reprise::server {

// Gives `sink` the error as a whole JSON response, with `headers` besides.
void SendError(ResponseSink& sink, const WireFormat& format, const ApiError& error,
               Headers headers = {});
// The same in the shape of Reprise's own routes, which is that of chat completions.
void SendError(ResponseSink& sink, const ApiError& error, Headers headers = {});

}  // namespace reprise::server
