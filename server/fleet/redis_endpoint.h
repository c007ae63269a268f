#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/fleet/redis_options.h"

struct ssl_ctx_st;

namespace reprise::server {

// RedisOptions, checked and with their files loaded.
struct RedisEndpoint {
  // No error repeats any part of the URL, which may hold a password.
  static absl::StatusOr<RedisEndpoint> Create(const RedisOptions& options);

  // HOST:PORT, for messages.
  std::string Name() const { return host + ":" + port; }

  std::string host;
  std::string port;
  std::string user;
  std::string password;
  int database = 0;
  std::shared_ptr<ssl_ctx_st> tls;  // Null for plain TCP.
};

// OpenSSL's reason for its last failure on this thread.
std::string TlsFailure();

}  // namespace reprise::server
