#pragma once

#include <memory>

#include "server/proxy/admission.h"
#include "server/proxy/context.h"

namespace reprise {

// Sends `request` upstream and its response to `sink`, both untouched.
std::unique_ptr<Call> PassThrough(ProxyContext& context, HttpRequest request, Identity caller,
                                  std::unique_ptr<Admission::Place> place,
                                  std::shared_ptr<ChatSink> sink);

}  // namespace reprise
