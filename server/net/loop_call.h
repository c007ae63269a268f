#pragma once

#include <memory>

#include "server/net/event_loop.h"
#include "server/net/handler.h"

namespace reprise::server {

// A Call that needs no lock, because it is begun, resumed and destroyed on one event loop. It
// should let go of its sink when it ends, since the sink may be what owns the Call.
class LoopCall : public Call {
 public:
  virtual void Begin() = 0;
};

// Begins `call` on `loop`, and returns the thread-safe Call that stands for it.
std::unique_ptr<Call> StartOn(EventLoop& loop, std::unique_ptr<LoopCall> call);

}  // namespace reprise::server
