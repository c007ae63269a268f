// The process log, on standard error. Never pass it a credential or a prompt.
#pragma once

#include <cstdint>

#include "absl/strings/string_view.h"

namespace reprise {

enum class LogLevel : uint8_t { kDebug, kInfo, kWarning, kError };

void SetLogLevel(LogLevel lowest);

// Writes one line. Control characters are escaped, so outside text cannot forge another.
void Log(LogLevel level, absl::string_view message);

}  // namespace reprise
