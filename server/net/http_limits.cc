#include "server/net/http_limits.h"

#include "cli/settings/flags.h"

namespace reprise::server {

void Declare(cli::Flags& flags, HttpLimits& limits) {
  constexpr int64_t kMostConnections = 10'000'000;
  flags.Bytes("max-body", limits.max_body_bytes, "The largest request body");
  flags.Bytes("max-headers", limits.max_header_bytes, "The largest request line and headers");
  flags.Integer("max-connections", limits.max_connections, 1, kMostConnections,
                "The most connections to each HTTP listener");
  flags.Bytes("max-uploads", limits.max_upload_bytes,
              "The most memory for large request bodies that are still arriving");
  flags.Duration("idle-timeout", limits.idle_timeout,
                 "How long a connection may wait between requests, unless it is gRPC on loopback; "
                 "0 for no limit");
  flags.Duration("read-timeout", limits.read_timeout,
                 "How long a client may take to send a request; 0 for no limit");
  flags.Duration("write-timeout", limits.write_timeout,
                 "How long a client may leave its response unread; 0 for no limit");
}

}  // namespace reprise::server
