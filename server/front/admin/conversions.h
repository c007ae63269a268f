// Between the messages of admin.proto and the engine's values. Errors name the field at fault.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "core/engine/record.h"
#include "reprise/v1/admin.pb.h"
#include "server/tenancy/request_mapper.h"

namespace reprise::server {

// How much of a text a list shows.
inline constexpr size_t kPreviewBytes = 1000;
inline constexpr size_t kWholeText = std::numeric_limits<size_t>::max();

v1::Amount ToAmount(const Amount& counted);
// For what is priced by the operator alone.
v1::Amount ToAmount(const Usage& usage, double money);

// `record` must have an entry.
v1::Entry ToEntry(const Record& record, size_t max_text_bytes);

v1::SemanticHit ToSemanticHit(const SemanticHit& served);

absl::StatusOr<Selector> ToSelector(const v1::Selector& selector, const RequestMapper& mapper);

absl::StatusOr<Caller> ToCaller(const v1::Caller& caller, absl::string_view wire_format,
                                const RequestMapper& mapper);

// Page tokens stand for the engine's cursors, and the empty one for 0.
absl::StatusOr<uint64_t> ToCursor(const std::string& page_token);
std::string ToPageToken(uint64_t cursor);

}  // namespace reprise::server
