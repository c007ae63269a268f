// The wire formats that this program speaks. They live as long as it does.
#pragma once

#include <span>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/wire_format.h"

namespace reprise::server {

// Chat completions: the format of gRPC's Chat service, and of all that names no other.
const WireFormat& ChatFormat();

std::span<const WireFormat* const> AllFormats();

// The format of a POST to `target`, or null if it has none.
const WireFormat* FormatServing(absl::string_view target);

// The format whose clients would call `target`, and so whose errors they read: the one whose path
// it begins with, or else chat.
const WireFormat& FormatAround(absl::string_view target);

// An empty name means chat. An unknown one is InvalidArgument, which lists the others.
absl::StatusOr<const WireFormat*> FormatNamed(absl::string_view name);

}  // namespace reprise::server
