// The admin calls by which a person marks a random sample of the hits.
#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/base/status.h"
#include "server/front/admin/admin_api.h"
#include "server/front/admin/conversions.h"
#include "server/wire/errors.h"

namespace reprise::server {
namespace {

constexpr int kDefaultLimit = 20;
// A response ends after this many bytes, well within the 4 MiB that gRPC clients take.
constexpr size_t kResponseBytes = size_t{1} << 20;

}  // namespace

absl::StatusOr<v1::ReviewSample> AdminApi::GetReviewSample(
    const v1::GetReviewSampleRequest& request) {
  if (request.limit() < 0) return InvalidField("limit", "may not be negative");
  const HitsToReview first =
      parts_.engine.ToReview(request.limit() == 0 ? kDefaultLimit : request.limit());
  v1::ReviewSample sample;
  sample.set_waiting(first.waiting);
  size_t bytes = 0;
  for (const SampledHit& sampled : first.hits) {
    v1::SampledHit& hit = *sample.add_hits();
    hit.set_id(FormatEntryId(sampled.id));
    *hit.mutable_hit() = ToSemanticHit(sampled.hit);
    hit.set_answer(sampled.answer);
    bytes += hit.ByteSizeLong();
    if (bytes >= kResponseBytes) break;
  }
  return sample;
}

absl::StatusOr<v1::ReviewResponse> AdminApi::Review(const v1::ReviewRequest& request) {
  const std::optional<uint64_t> id = ParseEntryId(request.id());
  if (!id) return InvalidField("id", "must be the 16 hex digits that name a sampled hit");
  if (!request.has_wrong()) return InvalidField("wrong", "must be given, as true or false");
  REPRISE_RETURN_IF_ERROR(parts_.engine.Review(*id, request.wrong()));
  v1::ReviewResponse response;
  *response.mutable_wrong_hits() = Statistics().wrong_hits();
  return response;
}

}  // namespace reprise::server
