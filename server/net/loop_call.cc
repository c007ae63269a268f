#include "server/net/loop_call.h"

#include <utility>

namespace reprise::server {
namespace {

// The loop runs tasks in order, so the one that destroys the call comes after all that use it.
class RemoteCall final : public Call {
 public:
  RemoteCall(EventLoop& loop, std::unique_ptr<LoopCall> call)
      : loop_(loop), call_(std::move(call)) {
    loop_.Post([call = call_.get()] { call->Begin(); });
  }
  ~RemoteCall() override {
    loop_.Post([call = std::move(call_)]() mutable { call.reset(); });
  }

  void Resume() override {
    loop_.Post([call = call_.get()] { call->Resume(); });
  }

 private:
  EventLoop& loop_;
  std::unique_ptr<LoopCall> call_;
};

}  // namespace

std::unique_ptr<Call> StartOn(EventLoop& loop, std::unique_ptr<LoopCall> call) {
  return std::make_unique<RemoteCall>(loop, std::move(call));
}

}  // namespace reprise::server
