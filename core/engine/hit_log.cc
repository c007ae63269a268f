#include "core/engine/hit_log.h"

#include <algorithm>
#include <utility>

#include "absl/hash/hash.h"

namespace reprise {
namespace {

constexpr size_t kHitsKept = 256;
constexpr size_t kMisservedKept = 4096;
// One rewording, of some 300 bytes, for this much of the memory limit.
constexpr int64_t kLimitBytesPerRewording = 16 << 10;
constexpr int64_t kLeastRewordings = 256;
// New neighbours and lessons change an assessment, so it is reused only so long and so often.
constexpr absl::Duration kAssessmentLifetime = absl::Minutes(10);
constexpr int kMostRepeats = 256;

size_t RewordingsKept(int64_t max_bytes) {
  return std::max(kLeastRewordings, max_bytes / kLimitBytesPerRewording);
}

size_t HashOf(const Digest& scope, absl::string_view text) { return absl::HashOf(scope, text); }

}  // namespace

HitLog::HitLog(int64_t max_bytes)
    : rewordings_(RewordingsKept(max_bytes)),
      checks_(RewordingsKept(max_bytes)),
      misserved_(kMisservedKept) {}

void HitLog::Add(Hit hit) {
  if (hits_.size() == kHitsKept) hits_.pop_back();
  hits_.push_front(std::move(hit));
}

HitLog::Hit* HitLog::Latest(EntryId entry_id, const std::optional<std::string>& prompt) {
  const auto found = std::ranges::find_if(hits_, [&](const Hit& hit) {
    return hit.shown.entry_id == entry_id && (!prompt || *prompt == hit.shown.prompt);
  });
  return found == hits_.end() ? nullptr : &*found;
}

std::vector<SemanticHit> HitLog::NewestFirst() const {
  std::vector<SemanticHit> shown;
  shown.reserve(hits_.size());
  for (const Hit& hit : hits_) shown.push_back(hit.shown);
  return shown;
}

void HitLog::Purge(const RecordFilter& filter) {
  std::erase_if(hits_, [&](const Hit& hit) {
    return filter.Admits(hit.shown.entry_id, hit.address.tenant, hit.shown.labels);
  });
}

void HitLog::Purge(EntryId entry_id) {
  std::erase_if(hits_, [entry_id](const Hit& hit) { return hit.shown.entry_id == entry_id; });
}

void HitLog::AddRewording(const Digest& key, Rewording rewording) {
  rewordings_.Put(key, std::move(rewording));
}

std::optional<HitLog::Rewording> HitLog::RepeatRewording(const Digest& key, absl::Time now) {
  Rewording* const rewording = rewordings_.Find(key);
  if (rewording == nullptr) return std::nullopt;
  if (++rewording->repeats <= kMostRepeats && now - rewording->assessed_at < kAssessmentLifetime) {
    return *rewording;
  }
  rewordings_.Erase(key);
  return std::nullopt;
}

void HitLog::AddCheck(const Digest& key, Check check) {
  rewordings_.Erase(key);  // The verdict is newer than the way it was last served.
  checks_.Put(key, std::move(check));
}

const HitLog::Check* HitLog::FindCheck(const Digest& key, EntryId entry_id) {
  const Check* const check = checks_.Find(key);
  return check != nullptr && check->entry_id == entry_id ? check : nullptr;
}

void HitLog::MarkMisserved(const Digest& scope, absl::string_view text) {
  misserved_.Put(HashOf(scope, text), true);
}

void HitLog::ClearMisserved(const Digest& scope, absl::string_view text) {
  if (misserved_.size() > 0) misserved_.Erase(HashOf(scope, text));
}

bool HitLog::WasMisserved(const Digest& scope, absl::string_view text) const {
  return misserved_.size() > 0 && misserved_.Peek(HashOf(scope, text)) != nullptr;
}

}  // namespace reprise
