// A quote within a JSON string is escaped, so no text of an answer can pass for a key here.
#include "server/wire/usage_meter.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "server/wire/usage.h"

namespace reprise::server {
namespace {

constexpr absl::string_view kUsageKey = R"("usage")";
constexpr absl::string_view kModelKey = R"("model")";
constexpr size_t kMaxUsageBytes = 4096;
constexpr size_t kMaxModelBytes = 256;
constexpr size_t kNowhere = absl::string_view::npos;

// Given what follows a key. Empty if that is no member, or its value has yet to come.
absl::string_view ValueAfterKey(absl::string_view rest) {
  rest = absl::StripLeadingAsciiWhitespace(rest);
  return absl::ConsumePrefix(&rest, ":") ? absl::StripLeadingAsciiWhitespace(rest) : "";
}

// The length of the object that starts `text`, or kNowhere if it does not close there.
size_t ObjectLength(absl::string_view text) {
  int depth = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '{') ++depth;
    if (text[i] == '}' && --depth == 0) return i + 1;
  }
  return kNowhere;
}

void Raise(int64_t& count, int64_t reported) { count = std::max(count, reported); }

}  // namespace

std::string ModelNamedIn(absl::string_view request) {
  for (size_t at = 0; (at = request.find(kModelKey, at)) != kNowhere;) {
    at += kModelKey.size();
    absl::string_view value = ValueAfterKey(request.substr(at, kMaxModelBytes));
    if (absl::ConsumePrefix(&value, "\"")) return std::string(value.substr(0, value.find('"')));
  }
  return "";
}

void UsageMeter::Feed(absl::string_view bytes) {
  std::string joined = std::move(unfinished_);
  joined.append(bytes.data(), bytes.size());
  absl::string_view rest = joined;
  for (size_t at = 0; (at = rest.find(kUsageKey)) != kNowhere;) {
    rest.remove_prefix(at);
    const absl::string_view value = ValueAfterKey(rest.substr(kUsageKey.size(), kMaxUsageBytes));
    const bool is_object = !value.empty() && value.front() == '{';
    const size_t length = is_object ? ObjectLength(value) : kNowhere;
    const bool may_go_on =
        rest.size() < kMaxUsageBytes &&
        (is_object ? length == kNowhere
                   : rest.find_first_not_of(" \t\r\n:", kUsageKey.size()) == kNowhere);
    if (may_go_on) {
      unfinished_ = std::string(rest);
      return;
    }
    if (length != kNowhere) {
      const absl::StatusOr<JsonDocument> usage = JsonDocument::Parse(value.substr(0, length));
      if (usage.ok()) Take(usage->root());
    }
    rest.remove_prefix(length == kNowhere ? kUsageKey.size() : value.data() + length - rest.data());
  }
  unfinished_ = std::string(rest.substr(rest.size() - std::min(rest.size(), kUsageKey.size() - 1)));
}

void UsageMeter::Take(const JsonValue& usage) {
  // Anthropic counts these two beside the input, and OpenAI counts cached tokens within it.
  const int64_t read = TokenCount(usage["cache_read_input_tokens"]);
  const int64_t written = TokenCount(usage["cache_creation_input_tokens"]);
  const int64_t output =
      std::max(TokenCount(usage["completion_tokens"]), TokenCount(usage["output_tokens"]));
  Raise(usage_.output_tokens, output);
  Raise(usage_.input_tokens, std::max({TokenCount(usage["prompt_tokens"]),
                                       TokenCount(usage["input_tokens"]) + read + written,
                                       output == 0 ? TokenCount(usage["total_tokens"]) : 0}));
  Raise(prompt_cache_.written, written);
  const int64_t cached =
      std::max({read, TokenCount(usage["prompt_tokens_details"]["cached_tokens"]),
                TokenCount(usage["input_tokens_details"]["cached_tokens"])});
  prompt_cache_.read =
      std::min(std::max(prompt_cache_.read, cached), usage_.input_tokens - prompt_cache_.written);
}

}  // namespace reprise::server
