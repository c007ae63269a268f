// The operator's own upstream key: who may spend it, on what, and how it is sent.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/http/handler.h"

namespace reprise {

// `upstream`, with the credentials of each request replaced by `key`. With an empty key, requests
// pass unchanged. `upstream` must outlive the result.
std::unique_ptr<Handler> WithOperatorKey(Handler& upstream, std::string key);

// OK if `request` may be sent with the operator's key. `known_credential` says that it carries the
// credential of a named tenant.
absl::Status MaySpendOperatorKey(const HttpRequest& request, bool known_credential);

// What may be sent with the operator's key, besides chat completions.
class PathAllowList {
 public:
  // Each of `allowed` is "METHOD PATH", where PATH may end in "*". They add to the defaults.
  static absl::StatusOr<PathAllowList> Parse(const std::vector<std::string>& allowed);

  absl::Status Check(const HttpRequest& request) const;

 private:
  std::vector<std::string> patterns_;
};

}  // namespace reprise
