// The operator's own upstream key: who may spend it, on what, and how it is sent.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "server/net/handler.h"

namespace reprise::server {

// `upstream`, with the credentials of each request replaced by `key`. With an empty key, requests
// pass unchanged. `upstream` must outlive the result.
std::unique_ptr<Handler> WithOperatorKey(Handler& upstream, std::string key);

// OK if `request` may be sent with the operator's key. `known_credential` says that it carries the
// credential of a named tenant.
absl::Status MaySpendOperatorKey(const HttpRequest& request, bool known_credential);

// OK if `request` is one of the few that are always allowed, or matches one of `allowed`. Each is
// "METHOD PATH", where a PATH that ends in "*" is a prefix.
absl::Status CheckAllowedPath(const HttpRequest& request, const std::vector<std::string>& allowed);

}  // namespace reprise::server
