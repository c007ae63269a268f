// What common models cost, so that savings can be shown in money with no set-up. These prices age,
// and a gateway or a contract may charge others, so nothing but the display may depend on them.
#pragma once

#include "absl/strings/string_view.h"
#include "server/tenancy/tenancy_options.h"

namespace reprise::server {

// No price in the list was read before this day.
inline constexpr absl::string_view kListPricesDate = "2026-02-07";

// In US dollars, or null. It also knows a model by a dated name, such as "gpt-4o-2024-08-06", and
// behind a gateway's prefix, such as "openai/gpt-4o".
const Price* FindListPrice(absl::string_view model);

}  // namespace reprise::server
