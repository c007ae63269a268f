#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise::server {

// Where an upstream is, and the only way that a request's target becomes a URL.
class BaseUrl {
 public:
  // Takes http or https, with no user name, password or fragment. No error repeats `text`, which
  // may hold a secret.
  static absl::StatusOr<BaseUrl> Parse(const std::string& text);

  // The target's leading "/v1" becomes the base's path, and the base's query joins the target's.
  // Refuses a target that is not a path, or that a server could read as climbing out of one.
  absl::StatusOr<std::string> Resolve(absl::string_view target) const;

  bool is_loopback() const { return loopback_; }
  bool is_tls() const { return tls_; }

 private:
  BaseUrl() = default;

  std::string origin_;
  std::string path_;  // With no slash at its end.
  std::string query_;
  bool loopback_ = false;
  bool tls_ = false;
};

}  // namespace reprise::server
