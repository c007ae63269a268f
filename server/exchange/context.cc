#include "server/exchange/context.h"

namespace reprise::server {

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
