#pragma once

#include "server/net/handler.h"
#include "server/wire/errors.h"

namespace reprise::server {

// Gives `sink` the error as a whole JSON response, with `headers` besides.
void SendError(ResponseSink& sink, const ApiError& error, Headers headers = {});

}  // namespace reprise::server
