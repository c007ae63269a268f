#include "server/tenancy/controls.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "cli/settings/values.h"
#include "core/base/status.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"

namespace reprise::server {
namespace {

constexpr size_t kMaxLabelBytes = 256;
constexpr size_t kMaxTags = 32;

absl::Status CheckLabel(absl::string_view control, absl::string_view label) {
  if (label.size() <= kMaxLabelBytes && IsUtf8(label) &&
      std::ranges::none_of(label, absl::ascii_iscntrl)) {
    return absl::OkStatus();
  }
  return InvalidField(control, absl::StrCat("must be at most ", kMaxLabelBytes,
                                            " bytes of UTF-8, without control characters"));
}

std::vector<absl::string_view> ListItems(absl::string_view list) {
  std::vector<absl::string_view> items = absl::StrSplit(list, ',', absl::SkipWhitespace());
  for (absl::string_view& item : items) item = absl::StripAsciiWhitespace(item);
  return items;
}

std::optional<absl::Duration> ParseSeconds(absl::string_view text) {
  double seconds = 0;
  if (!std::ranges::all_of(text, absl::ascii_isdigit) || !absl::SimpleAtod(text, &seconds)) {
    return std::nullopt;
  }
  return absl::Seconds(seconds);
}

// Directives that we do not know are ignored, as RFC 9111 asks.
absl::Status ReadCacheControl(absl::string_view value, Controls& controls) {
  for (const absl::string_view item : ListItems(value)) {
    const std::pair<absl::string_view, absl::string_view> parts =
        absl::StrSplit(item, absl::MaxSplits('=', 1));
    const std::string directive = absl::AsciiStrToLower(absl::StripAsciiWhitespace(parts.first));
    controls.no_cache_header |= directive == "no-cache";
    controls.no_store |= directive == "no-store";
    controls.only_if_cached |= directive == "only-if-cached";
    if (directive != "max-age" && directive != "min-fresh" && directive != "max-stale") continue;

    const std::optional<absl::Duration> limit =
        absl::EqualsIgnoreCase(item, "max-stale")
            ? absl::InfiniteDuration()
            : ParseSeconds(absl::StripSuffix(absl::StripPrefix(parts.second, "\""), "\""));
    if (!limit) {
      return InvalidField("Cache-Control",
                          absl::StrCat("needs whole seconds after ", directive, "="));
    }
    if (directive == "max-age") controls.max_age = std::min(controls.max_age, *limit);
    if (directive == "min-fresh") controls.min_fresh = std::max(controls.min_fresh, *limit);
    if (directive == "max-stale") controls.max_stale = *limit;
  }
  return absl::OkStatus();
}

absl::Status ReadLifetime(absl::string_view value, Controls& controls) {
  const std::optional<absl::Duration> seconds = ParseSeconds(value);
  const absl::StatusOr<absl::Duration> lifetime = seconds ? *seconds : cli::ParseDuration(value);
  if (!lifetime.ok()) return InvalidField("Reprise-Lifetime", "must be seconds, or such as 15m");
  controls.lifetime = std::min(controls.lifetime, *lifetime);
  return absl::OkStatus();
}

absl::Status SetOnce(absl::string_view header, const std::string& value, std::string& control) {
  if (!control.empty() && control != value) return InvalidField(header, "is given twice");
  control = value;
  return absl::OkStatus();
}

absl::Status ReadHeader(absl::string_view name, const std::string& value, Controls& controls) {
  const auto is = [name](absl::string_view wanted) { return absl::EqualsIgnoreCase(name, wanted); };
  if (is("Cache-Control")) return ReadCacheControl(value, controls);
  if (is("Reprise-Lifetime")) return ReadLifetime(value, controls);
  if (is("Reprise-Namespace")) return SetOnce("Reprise-Namespace", value, controls.name_space);
  if (is("Reprise-Match")) return SetOnce("Reprise-Match", value, controls.match);
  if (is("Reprise-Tags")) {
    for (const absl::string_view tag : ListItems(value)) controls.tags.emplace_back(tag);
  } else if (is("Reprise-Exact-Only")) {
    const absl::StatusOr<bool> exact_only = cli::ParseBool(value);
    if (!exact_only.ok()) return InvalidField("Reprise-Exact-Only", "must be true or false");
    controls.exact_only |= *exact_only;
  } else if (is("Reprise-Refresh")) {
    const absl::StatusOr<bool> refresh = cli::ParseBool(value);
    if (!refresh.ok()) return InvalidField("Reprise-Refresh", "must be true or false");
    controls.no_cache |= *refresh;
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Validate(const Controls& controls) {
  REPRISE_RETURN_IF_ERROR(CheckLabel("namespace", controls.name_space));
  if (controls.tags.size() > kMaxTags) {
    return InvalidField("tags", absl::StrCat("must number at most ", kMaxTags));
  }
  for (const std::string& tag : controls.tags) REPRISE_RETURN_IF_ERROR(CheckLabel("tags", tag));
  if (controls.max_age < absl::ZeroDuration()) return InvalidField("max_age", "is negative");
  if (controls.lifetime < absl::ZeroDuration()) return InvalidField("lifetime", "is negative");
  return absl::OkStatus();
}

absl::StatusOr<Controls> ReadControls(const Headers& headers, bool ignore_no_cache) {
  Controls controls;
  for (const auto& [name, value] : headers) {
    REPRISE_RETURN_IF_ERROR(ReadHeader(name, value, controls));
  }
  controls.no_cache_header &= !ignore_no_cache;
  controls.no_cache |= controls.no_cache_header;
  return controls;
}

}  // namespace reprise::server
