#pragma once

#include <cstddef>
#include <memory>

#include "server/wire/stream.h"

namespace reprise::server::messages {

// Joins a stream's events into a message, as Anthropic's SDK does. What it cannot place, such as a
// new kind of delta, is no error, but it is a flaw: a replay would leave it out.
std::unique_ptr<StreamCollector> NewCollector(size_t max_bytes);

}  // namespace reprise::server::messages
