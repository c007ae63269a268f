#pragma once

#include <memory>

#include "server/exchange/admission.h"
#include "server/exchange/context.h"
#include "server/exchange/proxy_sink.h"

namespace reprise::server {

// Sends `request` upstream and its response to `sink`, both untouched.
std::unique_ptr<Call> PassThrough(ProxyContext& context, HttpRequest request, Identity caller,
                                  std::unique_ptr<Admission::Place> place,
                                  std::shared_ptr<ProxySink> sink);

}  // namespace reprise::server
