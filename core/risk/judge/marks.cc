#include "core/risk/judge/marks.h"

#include <bit>
#include <cstring>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "core/base/digest.h"

namespace reprise {
namespace {

static_assert(std::endian::native == std::endian::little);

// The stored form is the version, the fingerprint and the polarity. Version 1 has lists of words
// after those, which are not read.
constexpr char kVersion = 2;
constexpr size_t kPolarityOffset = 1 + sizeof(uint64_t);
constexpr size_t kShortestQuotedPrompt = 8;

Marks::Polarity PolarityOf(absl::string_view answer) {
  const auto opens_with = [&](absl::string_view word) {
    if (!absl::StartsWithIgnoreCase(answer, word)) return false;
    const absl::string_view rest = absl::StripPrefix(answer.substr(word.size()), " ");
    return rest.empty() || !absl::ascii_isalnum(rest.front());
  };
  while (!answer.empty() && !absl::ascii_isalnum(answer.front())) answer.remove_prefix(1);
  if (opens_with("yes")) return Marks::Polarity::kYes;
  return opens_with("no") ? Marks::Polarity::kNo : Marks::Polarity::kNone;
}

}  // namespace

std::optional<Marks> Marks::FromBytes(absl::string_view bytes) {
  if (bytes.size() <= kPolarityOffset || bytes[0] < 1 || bytes[0] > kVersion) return std::nullopt;
  Marks marks{.polarity = static_cast<Polarity>(bytes[kPolarityOffset])};
  std::memcpy(&marks.fingerprint, &bytes[1], sizeof(marks.fingerprint));
  return marks;
}

std::string Marks::ToBytes() const {
  std::string bytes(kPolarityOffset + 1, kVersion);
  std::memcpy(&bytes[1], &fingerprint, sizeof(fingerprint));
  bytes[kPolarityOffset] = static_cast<char>(polarity);
  return bytes;
}

std::string WithoutQuotedPrompt(absl::string_view prompt, absl::string_view answer) {
  prompt = absl::StripAsciiWhitespace(prompt);
  answer = absl::StripAsciiWhitespace(answer);
  if (prompt.size() < kShortestQuotedPrompt) return std::string(answer);
  return absl::StrReplaceAll(answer, {{prompt, ""}});
}

Marks MarkAnswer(absl::string_view prompt, absl::string_view answer) {
  const std::string own = WithoutQuotedPrompt(prompt, answer);
  return {.fingerprint = StableHash(own), .polarity = PolarityOf(own)};
}

}  // namespace reprise
