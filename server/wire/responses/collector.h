#pragma once

#include <cstddef>
#include <memory>

#include "server/wire/stream.h"

namespace reprise::server::responses {

// A stream's last event holds the whole response. But many clients read only the deltas, so the
// collector checks that the two agree, and an answer where they do not has a flaw.
std::unique_ptr<StreamCollector> NewCollector(size_t max_bytes);

}  // namespace reprise::server::responses
