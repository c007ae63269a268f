#pragma once

#include <openssl/types.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "absl/strings/string_view.h"
#include "server/net/descriptor.h"

namespace reprise::server {

// An accepted, non-blocking socket, plain or TLS. The handshake happens within the first reads.
class ClientSocket {
 public:
  enum class State : uint8_t {
    kOpen,       // If no bytes moved, wait for the socket's next event.
    kEnded,      // The peer closed, or the connection broke.
    kTlsFailed,  // An alert may have been sent. The socket is plain from now on.
    kPlainHttp,  // The same, because the peer spoke HTTP without TLS.
  };
  struct Result {
    State state = State::kOpen;
    size_t bytes = 0;
  };

  // `tls` is null for a plain connection.
  ClientSocket(Descriptor descriptor, SSL_CTX* tls);

  int descriptor() const { return descriptor_.get(); }
  bool client_certified() const;
  // The peer has closed its side, though some of what it sent may be unread.
  bool hung_up() const { return hung_up_; }
  // It can no longer receive either.
  bool gone() const { return gone_; }

  // Takes the socket's edge-triggered epoll events.
  void OnReady(uint32_t events);

  // Makes no system call if nothing can have arrived since the last.
  Result Read(std::span<char> buffer);
  // If no bytes moved, the next call must offer the same ones.
  Result Write(absl::string_view bytes);

  // Ends the output. Only a `tidy` end is announced in TLS. Later reads give undecrypted bytes.
  void EndOutput(bool tidy);
  // Makes the close a reset, which no client can take for the end of a response.
  void ResetOnClose();

 private:
  Result TlsFailure();

  Descriptor descriptor_;
  std::unique_ptr<SSL, void (*)(SSL*)> tls_;
  bool broken_ = false;
  bool may_have_input_ = true;
  bool hung_up_ = false;
  bool gone_ = false;
};

}  // namespace reprise::server
