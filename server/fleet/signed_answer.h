// An answer as it is kept in Redis. It is signed with the scope key, so that being able to write to
// Redis is not enough to plant one.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/engine/record.h"
#include "server/fleet/fleet.h"

namespace reprise::server {

struct SignedAnswer {
  std::string answer;     // A StoredRecord.
  std::string signature;  // A Digest.
};

// Nullopt if the record has no answer, or one too large to share, which is counted.
std::optional<SignedAnswer> SignAnswer(const Record& record, const Fleet::Parts& parts);

// The record that it gives has an entry.
absl::StatusOr<Record> ReadSignedAnswer(absl::string_view answer, absl::string_view signature,
                                        const Fleet::Parts& parts);

}  // namespace reprise::server
