// The syntax of settings' values. Each error quotes the text and says what was expected.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "cli/settings/flags.h"

namespace reprise::cli {

// The same text, if it is UTF-8.
absl::StatusOr<std::string> ParseUtf8(absl::string_view text);
// true, yes, on or 1; false, no, off or 0.
absl::StatusOr<bool> ParseBool(absl::string_view text);
absl::StatusOr<int64_t> ParseInteger(absl::string_view text, int64_t min, int64_t max);
absl::StatusOr<double> ParseNumber(absl::string_view text, double min, double max);
// The index of `text` in `names`.
absl::StatusOr<size_t> ParseChoice(absl::string_view text, std::span<const char* const> names);

// "512MiB", "1.5GB" or a plain count.
absl::StatusOr<int64_t> ParseBytes(absl::string_view text);
std::string FormatBytes(int64_t bytes);

// "250ms", "1h30m", "7d", "0" or "inf".
absl::StatusOr<absl::Duration> ParseDuration(absl::string_view text);

// "name=value,name=value", as Flags::Table describes. Names are not checked.
absl::StatusOr<Flags::Fields> ParseFields(absl::string_view text);

}  // namespace reprise::cli
