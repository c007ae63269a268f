#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "server/net/address.h"
#include "server/net/descriptor.h"
#include "server/net/event_loop.h"

namespace reprise::server {

struct ListeningSocket {
  Descriptor descriptor;
  HostPort address;  // As bound: a numeric host, and the real port.
};

// "[::]" takes IPv4 connections too. An error reads "cannot listen on HOST:PORT: cause".
absl::StatusOr<ListeningSocket> Listen(const HostPort& address);

// Accepts connections on a loop's thread. While it cannot, for want of room or of descriptors, it
// leaves them in the kernel's queue and tries again shortly.
class Acceptor final : public EventLoop::Watcher {
 public:
  struct Callbacks {
    std::function<bool()> has_room;
    std::function<void(Descriptor socket, bool from_loopback)> on_accepted;
  };

  Acceptor(EventLoop& loop, Descriptor socket, Callbacks callbacks);
  // Closes the socket.
  ~Acceptor() override;

  // Accepts every connection that is waiting, and watches for more.
  void Accept();

  void OnReady(int /*descriptor*/, uint32_t /*events*/) override { Accept(); }

 private:
  EventLoop& loop_;
  const Descriptor socket_;
  const Callbacks callbacks_;
  EventLoop::Timer retry_;
  bool watching_ = false;
  LoopTime next_warning_;
};

}  // namespace reprise::server
