#include "server/net/client_socket.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include <cerrno>
#include <utility>

namespace reprise::server {
namespace {

// Keeps the kernel from holding megabytes for a client that has stopped reading.
constexpr int kMaxUnsentBytes = 128 << 10;

template <typename T>
void SetOption(int descriptor, int level, int name, const T& value) {
  setsockopt(descriptor, level, name, &value, sizeof value);
}

ClientSocket::Result PlainResult(ssize_t count) {
  if (count > 0) return {.bytes = static_cast<size_t>(count)};
  if (count < 0 && errno == EAGAIN) return {};
  return {.state = ClientSocket::State::kEnded};
}

}  // namespace

ClientSocket::ClientSocket(Descriptor descriptor, SSL_CTX* tls)
    : descriptor_(std::move(descriptor)), tls_(tls == nullptr ? nullptr : SSL_new(tls), SSL_free) {
  SetOption(descriptor_.get(), IPPROTO_TCP, TCP_NODELAY, 1);
  SetOption(descriptor_.get(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, kMaxUnsentBytes);
  if (tls == nullptr) return;
  broken_ = tls_ == nullptr || SSL_set_fd(tls_.get(), descriptor_.get()) != 1;
  if (!broken_) SSL_set_accept_state(tls_.get());
}

bool ClientSocket::client_certified() const {
  return tls_ != nullptr && SSL_get0_peer_certificate(tls_.get()) != nullptr &&
         SSL_get_verify_result(tls_.get()) == X509_V_OK;
}

void ClientSocket::OnReady(uint32_t events) {
  may_have_input_ = true;  // Whatever the event: a TLS read may have been waiting to write.
  if ((events & (EPOLLHUP | EPOLLERR)) != 0) gone_ = true;
  if (gone_ || (events & EPOLLRDHUP) != 0) hung_up_ = true;
}

ClientSocket::Result ClientSocket::Read(std::span<char> buffer) {
  if (broken_) return {.state = State::kEnded};
  if (!may_have_input_) return {};
  if (tls_ == nullptr) {
    const Result result = PlainResult(recv(descriptor(), buffer.data(), buffer.size(), 0));
    may_have_input_ = hung_up_ || result.bytes == buffer.size();
    return result;
  }
  size_t bytes = 0;
  ERR_clear_error();
  if (SSL_read_ex(tls_.get(), buffer.data(), buffer.size(), &bytes) == 1) return {.bytes = bytes};
  const Result result = TlsFailure();
  may_have_input_ = result.state != State::kOpen;
  return result;
}

ClientSocket::Result ClientSocket::Write(absl::string_view bytes) {
  if (tls_ == nullptr) {
    return PlainResult(send(descriptor(), bytes.data(), bytes.size(), MSG_NOSIGNAL));
  }
  size_t written = 0;
  ERR_clear_error();
  if (SSL_write_ex(tls_.get(), bytes.data(), bytes.size(), &written) != 1) return TlsFailure();
  return {.bytes = written};
}

ClientSocket::Result ClientSocket::TlsFailure() {
  const int error = SSL_get_error(tls_.get(), 0);
  if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE) return {};
  tls_.reset();
  if (error != SSL_ERROR_SSL) return {.state = State::kEnded};
  const bool plain = ERR_GET_REASON(ERR_peek_error()) == SSL_R_HTTP_REQUEST;
  return {.state = plain ? State::kPlainHttp : State::kTlsFailed};
}

void ClientSocket::EndOutput(bool tidy) {
  if (tidy && tls_ != nullptr && SSL_is_init_finished(tls_.get()) == 1) SSL_shutdown(tls_.get());
  tls_.reset();
  shutdown(descriptor(), SHUT_WR);
  may_have_input_ = true;
}

void ClientSocket::ResetOnClose() {
  SetOption(descriptor(), SOL_SOCKET, SO_LINGER, linger{.l_onoff = 1, .l_linger = 0});
}

}  // namespace reprise::server
