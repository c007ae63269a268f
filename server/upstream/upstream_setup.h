#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "server/net/handler.h"
#include "server/upstream/http_upstream.h"
#include "server/upstream/mock/mock.h"

namespace reprise::server {

struct UpstreamOptions {
  HttpUpstreamOptions http;  // Its base URL is --upstream, and may be "mock".
  MockOptions mock;

  bool is_mock() const { return http.base_url == "mock"; }
};

// --upstream, --upstream-ca, the --upstream-*-timeout and the --mock-* settings.
void Declare(cli::Flags& flags, UpstreamOptions& options);

// Fails if no upstream is named.
absl::StatusOr<std::unique_ptr<Handler>> OpenUpstream(const UpstreamOptions& options);

}  // namespace reprise::server
