// Changes to the upstream's response on its way to one caller.
#pragma once

#include <memory>
#include <string>

#include "absl/strings/string_view.h"
#include "server/wire/receipt_dialect.h"
#include "server/wire/responses/echo.h"
#include "server/wire/stream.h"

namespace reprise::server::responses {

// For a caller who reads another's stream: gives it the ids and echoes that a replay would have.
std::unique_ptr<StreamEditor> NewSharingEditor(Echoes echoes, const Handout& handout);

// As ReceiptDialect::NameParent.
std::string WithParent(absl::string_view response, bool stream, absl::string_view parent_id);

}  // namespace reprise::server::responses
