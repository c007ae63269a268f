#include "server/upstream/upstream_setup.h"

#include "cli/settings/flags.h"
#include "core/base/status.h"

namespace reprise::server {

void Declare(cli::Flags& flags, UpstreamOptions& options) {
  flags.Text("upstream", "URL|mock", options.http.base_url,
             "The API's base URL, such as https://api.openai.com/v1, or the built-in mock");
  flags.Text("upstream-ca", "FILE", options.http.ca_file,
             "PEM certificates to trust for the upstream, in place of the system's");
  flags.Duration("upstream-connect-timeout", options.http.connect_timeout,
                 "How long to try to reach the upstream");
  flags.Duration("upstream-idle-timeout", options.http.idle_timeout,
                 "How long the upstream may stay silent during a call; 0 for no limit");
  Declare(flags, options.mock, "mock-");
}

absl::StatusOr<std::unique_ptr<Handler>> OpenUpstream(const UpstreamOptions& options) {
  if (options.http.base_url.empty()) {
    return absl::InvalidArgumentError(
        "--upstream is required: a base URL such as https://api.openai.com/v1, or \"mock\"");
  }
  if (options.is_mock()) return OpenMock(options.mock);
  absl::StatusOr<std::unique_ptr<Handler>> upstream = OpenHttpUpstream(options.http);
  if (!upstream.ok()) return WithContext(upstream.status(), "--upstream");
  return upstream;
}

}  // namespace reprise::server
