// hiredis 0.14 has no TLS, so it only formats and parses. The bytes go through an OpenSSL BIO
// chain, which reads and writes the same way with or without TLS.
#include "server/fleet/redis_connection.h"

#include <hiredis/hiredis.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <span>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/base/clock.h"
#include "core/base/status.h"

namespace reprise::server {
namespace {

constexpr absl::Duration kSilenceTimeout = absl::Seconds(3);
constexpr absl::Duration kCallTimeout = absl::Seconds(20);  // For a server that trickles.
constexpr size_t kMaxReplyBytes = size_t{256} << 20;
constexpr size_t kReadBytes = size_t{16} << 10;

using Bio = std::unique_ptr<BIO, decltype(&BIO_free_all)>;

absl::Status TimedOut() { return absl::DeadlineExceededError("it does not answer in time"); }

absl::Status Broken(BIO* bio) {
  if (BIO_should_retry(bio) != 0) return TimedOut();
  return absl::UnavailableError(TlsFailure());
}

absl::StatusOr<Bio> ConnectTo(const addrinfo& address) {
  const int descriptor = socket(address.ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (descriptor < 0) return absl::ErrnoToStatus(errno, "cannot connect");
  Bio bio(BIO_new_socket(descriptor, BIO_CLOSE), BIO_free_all);
  const timeval timeout = absl::ToTimeval(kSilenceTimeout);
  const int on = 1;
  setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
  setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);  // Bounds connect too.
  setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (connect(descriptor, address.ai_addr, address.ai_addrlen) == 0) return bio;
  return errno == EINPROGRESS ? TimedOut() : absl::ErrnoToStatus(errno, "cannot connect");
}

absl::StatusOr<Bio> Connect(const std::string& host, const std::string& port) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), port.c_str(), &hints, &found); error != 0) {
    return absl::UnavailableError(gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owned(found, freeaddrinfo);
  for (const addrinfo* address = found;; address = address->ai_next) {
    absl::StatusOr<Bio> bio = ConnectTo(*address);
    if (bio.ok() || address->ai_next == nullptr) return bio;
  }
}

absl::StatusOr<Bio> Secure(Bio plain, SSL_CTX* tls, std::string host) {
  Bio secure(BIO_push(BIO_new_ssl(tls, /*client=*/1), plain.release()), BIO_free_all);
  SSL* session = nullptr;
  BIO_get_ssl(secure.get(), &session);
  if (session == nullptr) return absl::InternalError(TlsFailure());
  if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session), host.c_str()) != 1 &&
      (SSL_set1_host(session, host.c_str()) != 1 ||
       SSL_set_tlsext_host_name(session, host.data()) != 1)) {
    return absl::InternalError(TlsFailure());
  }
  ERR_clear_error();
  if (BIO_do_handshake(secure.get()) == 1) return secure;
  const auto verdict = SSL_get_verify_result(session);
  if (verdict == X509_V_OK) return WithContext(Broken(secure.get()), "TLS");
  return absl::UnavailableError(
      absl::StrCat("its certificate is not trusted: ", X509_verify_cert_error_string(verdict)));
}

absl::Status AppendFormatted(const RedisCommand& command, std::string& out) {
  std::vector<const char*> words;
  std::vector<size_t> lengths;
  for (const std::string& word : command) {
    words.push_back(word.data());
    lengths.push_back(word.size());
  }
  char* formatted = nullptr;
  const int length = redisFormatCommandArgv(&formatted, static_cast<int>(words.size()),
                                            words.data(), lengths.data());
  if (length < 0) return absl::InternalError("out of memory");
  out.append(formatted, length);
  redisFreeCommand(formatted);
  return absl::OkStatus();
}

// NOLINTNEXTLINE(misc-no-recursion): hiredis bounds the depth.
RedisReply Convert(const redisReply& raw) {
  RedisReply reply{.integer = raw.integer};
  if (raw.str != nullptr) reply.text.assign(raw.str, raw.len);
  for (const redisReply* item : std::span(raw.element, raw.elements)) {
    reply.items.push_back(Convert(*item));
  }
  return reply;
}

class BioConnection final : public RedisConnection {
 public:
  explicit BioConnection(Bio bio) : bio_(std::move(bio)) {}

  absl::StatusOr<RedisReply> Call(const std::vector<RedisCommand>& commands) override {
    call_time_ = Stopwatch();
    received_ = 0;
    std::string request;
    for (const RedisCommand& command : commands) {
      REPRISE_RETURN_IF_ERROR(AppendFormatted(command, request));
    }
    REPRISE_RETURN_IF_ERROR(Send(request));
    RedisReply replies;
    absl::Status full;  // The later replies are still read, so that the connection stays in step.
    for (const RedisCommand& command : commands) {
      absl::StatusOr<RedisReply> reply = Receive(command.front());
      if (reply.ok()) {
        replies.items.push_back(*std::move(reply));
      } else if (absl::IsResourceExhausted(reply.status())) {
        full.Update(reply.status());
      } else {
        return reply.status();
      }
    }
    REPRISE_RETURN_IF_ERROR(full);
    return replies;
  }

 private:
  absl::Status Send(absl::string_view bytes) {
    for (size_t sent = 0; !bytes.empty(); bytes.remove_prefix(sent)) {
      if (call_time_.Elapsed() > kCallTimeout) return TimedOut();
      if (BIO_write_ex(bio_.get(), bytes.data(), bytes.size(), &sent) != 1) {
        return Broken(bio_.get());
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<RedisReply> Receive(absl::string_view verb) {
    void* parsed = nullptr;
    while (redisReaderGetReply(reader_.get(), &parsed) == REDIS_OK && parsed == nullptr) {
      REPRISE_RETURN_IF_ERROR(FeedReader());
    }
    if (parsed == nullptr) return absl::UnavailableError("it does not speak Redis's protocol");
    const std::unique_ptr<void, decltype(&freeReplyObject)> owned(parsed, freeReplyObject);
    const auto& raw = *static_cast<const redisReply*>(parsed);
    RedisReply reply = Convert(raw);
    if (raw.type != REDIS_REPLY_ERROR) return reply;
    // Redis quotes the arguments of a command that it does not know: a password, or a prompt.
    const std::string cause = reply.text.substr(0, reply.text.find_first_of("'`\""));
    const std::string message = absl::StrCat("it refused ", verb, ": ", cause);
    return absl::StartsWith(cause, "OOM") ? absl::ResourceExhaustedError(message)
                                          : absl::UnavailableError(message);
  }

  absl::Status FeedReader() {
    if (call_time_.Elapsed() > kCallTimeout) return TimedOut();
    size_t count = 0;
    if (BIO_read_ex(bio_.get(), block_.data(), block_.size(), &count) != 1) {
      return Broken(bio_.get());
    }
    received_ += count;
    if (received_ > kMaxReplyBytes ||
        redisReaderFeed(reader_.get(), block_.data(), count) != REDIS_OK) {
      return absl::UnavailableError("its reply is too large");
    }
    return absl::OkStatus();
  }

  Bio bio_;
  std::unique_ptr<redisReader, decltype(&redisReaderFree)> reader_{redisReaderCreate(),
                                                                   redisReaderFree};
  std::array<char, kReadBytes> block_{};
  Stopwatch call_time_;
  size_t received_ = 0;  // In this call.
};

}  // namespace

const RedisReply& RedisReply::operator[](size_t index) const {
  static const RedisReply kNothing;
  return index < items.size() ? items[index] : kNothing;
}

absl::StatusOr<std::unique_ptr<RedisConnection>> RedisConnection::Open(
    const RedisEndpoint& endpoint) {
  const std::string host(absl::StripSuffix(absl::StripPrefix(endpoint.host, "["), "]"));
  REPRISE_ASSIGN_OR_RETURN(Bio bio, Connect(host, endpoint.port));
  if (endpoint.tls != nullptr) {
    REPRISE_ASSIGN_OR_RETURN(bio, Secure(std::move(bio), endpoint.tls.get(), host));
  }
  std::vector<RedisCommand> greeting;
  if (!endpoint.password.empty()) {
    greeting.push_back(
        {"AUTH", endpoint.user.empty() ? "default" : endpoint.user, endpoint.password});
  }
  if (endpoint.database != 0) greeting.push_back({"SELECT", absl::StrCat(endpoint.database)});
  auto connection = std::make_unique<BioConnection>(std::move(bio));
  REPRISE_RETURN_IF_ERROR(connection->Call(greeting).status());
  return connection;
}

}  // namespace reprise::server
