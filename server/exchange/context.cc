#include "server/exchange/context.h"

namespace reprise::server {

absl::Status ProxyContext::Refuse() const {
  telemetry.Count(Fallback::kRequestRefused, "too many requests are pending");
  return absl::ResourceExhaustedError("the proxy is overloaded; try again shortly");
}

void ProxyContext::NoteStatus(int status) const {
  if (status >= 500) {
    Tell(UpstreamError::kServerError);
  } else if (status >= 400) {
    Tell(status == 429 ? UpstreamError::kRateLimited : UpstreamError::kClientError);
  }
}

absl::Status ProxyContext::NoteFailure(const absl::Status& failure) const {
  if (absl::IsInvalidArgument(failure)) return failure;  // It was never sent.
  if (absl::IsDeadlineExceeded(failure)) {
    Tell(UpstreamError::kTimeout);
    return failure;
  }
  Tell(UpstreamError::kConnection);
  return absl::UnavailableError(failure.message());
}

}  // namespace reprise::server
