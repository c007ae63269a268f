// Blocking loopback sockets, for tests that say exactly which bytes cross the wire.
#pragma once

#include <arpa/inet.h>
#include <gtest/gtest.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"
#include "server/net/descriptor.h"

namespace reprise::server {

class TestSocket {
 public:
  // Only a broken test waits this long.
  static constexpr timeval kPatience = {.tv_sec = 60};

  // Not `connected()` if nothing listens there.
  static TestSocket ConnectTo(uint16_t port) {
    TestSocket made(socket(AF_INET, SOCK_STREAM, 0));
    const sockaddr_in address = Loopback(port);
    made.connected_ =
        connect(made.number(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
    return made;
  }

  // Holds a port, which refuses connections until Listen.
  static TestSocket Bind() {
    TestSocket made(socket(AF_INET, SOCK_STREAM, 0));
    const sockaddr_in address = Loopback(0);
    EXPECT_EQ(bind(made.number(), reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
    return made;
  }
  void Listen() { EXPECT_EQ(listen(number(), SOMAXCONN), 0); }
  TestSocket Accept() { return TestSocket(accept(number(), nullptr, nullptr)); }

  uint16_t port() const {
    sockaddr_in address{};
    socklen_t size = sizeof address;
    getsockname(number(), reinterpret_cast<sockaddr*>(&address), &size);
    return ntohs(address.sin_port);
  }
  bool connected() const { return connected_; }
  // Whether the peer has reset the connection, as far as reads have shown.
  bool was_reset() const { return was_reset_; }

  // False if the connection broke first.
  bool Send(absl::string_view bytes) {
    while (!bytes.empty()) {
      const ssize_t count = send(number(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
      if (count <= 0) return false;
      bytes.remove_prefix(count);
    }
    return true;
  }

  // Up to and including `end`.
  std::string ReadThrough(absl::string_view end) {
    size_t found = 0;
    while ((found = unread_.find(std::string(end))) == std::string::npos) {
      if (!Fill()) {
        ADD_FAILURE() << "the input ended without " << end << ": " << unread_;
        return "";
      }
    }
    std::string text = unread_.substr(0, found + end.size());
    unread_.erase(0, text.size());
    return text;
  }

  std::string ReadToEnd() {
    while (Fill()) {
    }
    return std::move(unread_);
  }

 private:
  explicit TestSocket(int number) : descriptor_(number) {
    setsockopt(number, SOL_SOCKET, SO_RCVTIMEO, &kPatience, sizeof kPatience);
    setsockopt(number, SOL_SOCKET, SO_SNDTIMEO, &kPatience, sizeof kPatience);
  }

  static sockaddr_in Loopback(uint16_t port) {
    return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  }

  int number() const { return descriptor_.get(); }

  bool Fill() {
    std::array<char, 16 << 10> buffer{};
    const ssize_t count = recv(number(), buffer.data(), buffer.size(), 0);
    if (count > 0) unread_.append(buffer.data(), count);
    if (count < 0) {
      was_reset_ = true;
      EXPECT_EQ(errno, ECONNRESET);
    }
    return count > 0;
  }

  Descriptor descriptor_;
  std::string unread_;
  bool connected_ = false;
  bool was_reset_ = false;
};

}  // namespace reprise::server
