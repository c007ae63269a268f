#include "server/matching/templates.h"

#include <algorithm>
#include <limits>

#include "absl/hash/hash.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace reprise::server {
namespace {

constexpr size_t kBuckets = size_t{1} << 16;  // 2 MiB.
constexpr size_t kMostCuts = 1024;            // From each end of a message.
// Text is fixed once this many different messages have had it.
constexpr uint32_t kLeastMessages = 4;
// People often begin alike, but seldom for this long.
constexpr size_t kLeastFixedBytes = 32;

// The fixed text that a cut would give: its length from one end of the message, and its hash.
struct Cut {
  size_t length = 0;
  uint64_t hash = 0;
  uint32_t messages = 0;
};

bool IsOneOf(char c, absl::string_view set) { return absl::StrContains(set, c); }

// After a line, a label, a sentence, or what opens a quotation or a tag.
bool MayEndPrefix(absl::string_view message, size_t at) {
  const char last = message[at - 1];
  const char before = at > 1 ? message[at - 2] : '\n';
  if (last == ' ') return IsOneOf(before, ":.?!>=");
  if (last == '\'') return IsOneOf(before, " \n'");
  return IsOneOf(last, "\n\"`>") || absl::EndsWith(message.substr(0, at), "：");
}

// Before a line, a sentence, or what closes a quotation or a tag.
bool MayStartSuffix(absl::string_view message, size_t at) {
  const char first = message[at];
  if (first == ' ') return IsOneOf(message[at - 1], ".?!");
  if (first == '\'') return at + 1 == message.size() || !absl::ascii_isalnum(message[at + 1]);
  return IsOneOf(first, "\n\"`<");
}

std::vector<Cut> Prefixes(const Digest& tenant, absl::string_view message) {
  std::vector<Cut> cuts;
  Cut last{.hash = absl::HashOf(tenant, 'p')};
  for (size_t at = 1; at < message.size() && cuts.size() < kMostCuts; ++at) {
    if (!MayEndPrefix(message, at)) continue;
    last = {at, absl::HashOf(last.hash, message.substr(last.length, at - last.length))};
    cuts.push_back(last);
  }
  return cuts;
}

std::vector<Cut> Suffixes(const Digest& tenant, absl::string_view message) {
  std::vector<Cut> cuts;
  Cut last{.hash = absl::HashOf(tenant, 's')};
  for (size_t length = 1; length < message.size() && cuts.size() < kMostCuts; ++length) {
    const size_t at = message.size() - length;
    if (!MayStartSuffix(message, at)) continue;
    last = {length, absl::HashOf(last.hash, message.substr(at, length - last.length))};
    cuts.push_back(last);
  }
  return cuts;
}

// The longest fixed text among `cuts`, of at most `room` bytes. A cut extends the one before it if
// it adds much, or if most messages with that one have it: so "Message: " joins the instruction
// above it, and the "Hi. " with which a few callers begin does not.
Cut LongestFixed(const std::vector<Cut>& cuts, size_t room, uint32_t messages) {
  Cut fixed{.messages = messages};
  for (const Cut& cut : cuts) {
    if (cut.length > room) break;
    const bool extends =
        cut.length - fixed.length >= kLeastFixedBytes || cut.messages > fixed.messages / 2;
    if (cut.messages >= kLeastMessages && extends) fixed = cut;
  }
  return fixed;
}

uint32_t TagOf(uint64_t hash) { return static_cast<uint32_t>(hash >> 32); }

}  // namespace

Templates::Templates() : buckets_(kBuckets) {}

void Templates::Observe(const Digest& tenant, absl::string_view message) {
  if (message.size() <= kLeastFixedBytes) return;
  const uint64_t whole = absl::HashOf(tenant, message);
  const std::array sides = {Prefixes(tenant, message), Suffixes(tenant, message)};
  const MutexLock lock(mutex_);
  if (Increment(whole) > 1) return;
  for (const std::vector<Cut>& cuts : sides) {
    for (const Cut& cut : cuts) Increment(cut.hash);
  }
}

absl::string_view Templates::SlotOf(const Digest& tenant, absl::string_view message) const {
  if (message.size() <= kLeastFixedBytes) return message;
  std::array sides = {Prefixes(tenant, message), Suffixes(tenant, message)};
  {
    const MutexLock lock(mutex_);
    for (std::vector<Cut>& cuts : sides) {
      for (Cut& cut : cuts) cut.messages = CountOf(cut.hash);
    }
  }
  constexpr uint32_t kEveryMessage = std::numeric_limits<uint32_t>::max();
  const Cut prefix = LongestFixed(sides[0], message.size(), kEveryMessage);
  const Cut suffix = LongestFixed(sides[1], message.size() - prefix.length - 1, prefix.messages);
  const absl::string_view slot =
      message.substr(prefix.length, message.size() - prefix.length - suffix.length);
  return absl::StripAsciiWhitespace(slot).empty() ? message : slot;
}

uint32_t Templates::CountOf(uint64_t hash) const {
  const Bucket& bucket = buckets_[hash % kBuckets];
  const auto* const cell = std::ranges::find(bucket, TagOf(hash), &Cell::tag);
  return cell == bucket.end() ? 0 : cell->count;
}

uint32_t Templates::Increment(uint64_t hash) {
  Bucket& bucket = buckets_[hash % kBuckets];
  auto* cell = std::ranges::find(bucket, TagOf(hash), &Cell::tag);
  if (cell == bucket.end()) {
    cell = std::ranges::min_element(bucket, {}, &Cell::count);
    *cell = {.tag = TagOf(hash)};
  }
  if (cell->count < std::numeric_limits<uint32_t>::max()) ++cell->count;
  return cell->count;
}

}  // namespace reprise::server
