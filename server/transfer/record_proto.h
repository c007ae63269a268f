// Records to and from their stored form, for the data folder, the fleet and exports alike.
#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "core/engine/record.h"
#include "reprise/v1/records.pb.h"

namespace reprise::server {

// `embedder` is the model id of this process's embedder.
v1::StoredRecord ToStored(const Record& record, absl::string_view embedder);
// Leaves out what another embedder made. InvalidArgument names what is malformed.
absl::StatusOr<Record> FromStored(const v1::StoredRecord& stored, absl::string_view embedder);

// A purge, and when the last answer that it covers will have expired.
struct DatedPurge {
  Purge purge;
  absl::Time keep_until;
};
v1::StoredPurge ToStored(const DatedPurge& dated);
absl::StatusOr<DatedPurge> FromStored(const v1::StoredPurge& stored);

}  // namespace reprise::server
