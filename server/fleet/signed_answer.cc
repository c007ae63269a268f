#include "server/fleet/signed_answer.h"

#include <openssl/crypto.h>

#include <cstddef>
#include <utility>

#include "core/base/status.h"
#include "server/transfer/record_proto.h"

namespace reprise::server {
namespace {

constexpr size_t kMaxAnswerBytes = size_t{1} << 20;

bool EqualInConstantTime(absl::string_view a, absl::string_view b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

std::string SignatureOf(absl::string_view answer, const ScopeKey& key) {
  return std::string(key.hash().Of({"fleet answer", answer}).bytes());
}

}  // namespace

std::optional<SignedAnswer> SignAnswer(const Record& record, const Fleet::Parts& parts) {
  if (record.entry == nullptr) return std::nullopt;
  std::string answer = ToStored(record, parts.embedder).SerializeAsString();
  if (answer.size() > kMaxAnswerBytes) {
    parts.telemetry.Count(Fallback::kFleetShed, "an answer is too large to share");
    return std::nullopt;
  }
  std::string signature = SignatureOf(answer, parts.key);
  return SignedAnswer{std::move(answer), std::move(signature)};
}

absl::StatusOr<Record> ReadSignedAnswer(absl::string_view answer, absl::string_view signature,
                                        const Fleet::Parts& parts) {
  if (!EqualInConstantTime(signature, SignatureOf(answer, parts.key))) {
    return absl::InvalidArgumentError(
        "a message in Redis is not signed with this replica's scope key; do all replicas have the "
        "same --scope-key?");
  }
  v1::StoredRecord stored;
  if (!stored.ParseFromArray(answer.data(), static_cast<int>(answer.size())) ||
      !stored.has_entry()) {
    return absl::InvalidArgumentError("an answer in Redis cannot be parsed");
  }
  REPRISE_ASSIGN_OR_RETURN(Record record, FromStored(stored, parts.embedder));
  // What the peer's planner chose is its own affair.
  record.in_main_set = false;
  return record;
}

}  // namespace reprise::server
