// Serves one answer again, as a new response.
#pragma once

#include <cstddef>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/receipt_dialect.h"
#include "server/wire/responses/echo.h"

namespace reprise::server::responses {

// The stored form, with the handout's ids and the caller's echoes. It parses nothing.
absl::StatusOr<std::string> ReplayPlain(absl::string_view stored, const Echoes& echoes,
                                        const Handout& handout);

// The events that build up `response`, from sequence number `first` on. Each text is one delta.
absl::StatusOr<std::string> EventsOf(absl::string_view response, size_t first = 0);

}  // namespace reprise::server::responses
