#include "server/net/acceptor.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <memory>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/log.h"

namespace reprise::server {
namespace {

constexpr absl::Duration kRetryAfter = absl::Milliseconds(20);
constexpr absl::Duration kBetweenWarnings = absl::Seconds(10);

// Room for the system to write an address of either family.
class SocketAddress {
 public:
  sockaddr* data() { return reinterpret_cast<sockaddr*>(&storage_); }
  socklen_t* size() { return &size_; }

  HostPort ToHostPort() {
    std::array<char, NI_MAXHOST> host{};
    getnameinfo(data(), size_, host.data(), host.size(), nullptr, 0, NI_NUMERICHOST);
    // Both families keep the port in the same place.
    return {.host = host.data(), .port = ntohs(storage_.sin6_port)};
  }

 private:
  sockaddr_in6 storage_{};
  socklen_t size_ = sizeof storage_;
};

absl::StatusOr<ListeningSocket> Bind(const addrinfo& place, absl::string_view context) {
  Descriptor descriptor(socket(place.ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!descriptor.valid()) return absl::ErrnoToStatus(errno, context);
  const int on = 1;
  const int off = 0;
  setsockopt(descriptor.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  if (place.ai_family == AF_INET6) {
    setsockopt(descriptor.get(), IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
  }
  SocketAddress bound;
  if (bind(descriptor.get(), place.ai_addr, place.ai_addrlen) != 0 ||
      listen(descriptor.get(), SOMAXCONN) != 0 ||
      getsockname(descriptor.get(), bound.data(), bound.size()) != 0) {
    return absl::ErrnoToStatus(errno, context);
  }
  return ListeningSocket{.descriptor = std::move(descriptor), .address = bound.ToHostPort()};
}

}  // namespace

absl::StatusOr<ListeningSocket> Listen(const HostPort& address) {
  const std::string context = absl::StrCat("cannot listen on ", address.ToString());
  const addrinfo wanted{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error =
          getaddrinfo(address.host.c_str(), absl::StrCat(address.port).c_str(), &wanted, &found)) {
    return absl::InvalidArgumentError(absl::StrCat(context, ": ", gai_strerror(error)));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
  // Of a name's addresses, IPv4 is the one that every client can reach.
  for (const addrinfo* place = found; place != nullptr; place = place->ai_next) {
    if (place->ai_family == AF_INET) return Bind(*place, context);
  }
  return Bind(*owner, context);
}

Acceptor::Acceptor(EventLoop& loop, Descriptor socket, Callbacks callbacks)
    : loop_(loop),
      socket_(std::move(socket)),
      callbacks_(std::move(callbacks)),
      retry_(loop, [this] { Accept(); }) {}

Acceptor::~Acceptor() { loop_.Unwatch(socket_.get()); }

void Acceptor::Accept() {
  watching_ = watching_ || loop_.Watch(socket_.get(), EPOLLIN | EPOLLET, *this);
  while (watching_ && callbacks_.has_room()) {
    SocketAddress peer;
    Descriptor client(
        accept4(socket_.get(), peer.data(), peer.size(), SOCK_NONBLOCK | SOCK_CLOEXEC));
    const int error = errno;
    if (client.valid()) {
      callbacks_.on_accepted(std::move(client), IsLoopbackHost(peer.ToHostPort().host));
    } else if (error == EAGAIN) {
      return;
    } else if (error != ECONNABORTED) {
      if (loop_.now() >= next_warning_) {
        Log(LogLevel::kWarning, absl::ErrnoToStatus(error, "cannot accept a connection").message());
        next_warning_ = loop_.After(kBetweenWarnings);
      }
      break;
    }
  }
  retry_.Set(loop_.After(kRetryAfter));
}

}  // namespace reprise::server
