#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "core/base/lru_map.h"
#include "core/engine/engine.h"
#include "core/engine/record_filter.h"
#include "core/risk/risk_model.h"

namespace reprise {

// What the engine keeps of the semantic hits that it served. Bounded. Not thread-safe.
class HitLog {
 public:
  struct Hit {
    SemanticHit shown;
    Address address;
    Assessment assessment;
    bool reported_right = false;
  };

  // How a prompt was last served, so that its repeat needs no embedding.
  struct Rewording {
    EntryId entry_id;
    Assessment assessment;
    double cost_bound;
    absl::Time assessed_at;
    bool checked = false;
    int repeats = 0;
  };

  // The Checker's verdict on an entry for a prompt, so that it is paid for once.
  struct Check {
    EntryId entry_id;
    bool agrees;
    Assessment assessment;  // With the risk that was left after it.
  };

  explicit HitLog(int64_t max_bytes);

  void Add(Hit hit);
  // The latest hit that this entry served, to `prompt` if one is given; else null.
  Hit* Latest(EntryId entry_id, const std::optional<std::string>& prompt);
  std::vector<SemanticHit> NewestFirst() const;
  // Drops every hit that the filter might cover.
  void Purge(const RecordFilter& filter);
  void Purge(EntryId entry_id);

  void AddRewording(const Digest& key, Rewording rewording);
  // Counts a repeat. Nullopt when the assessment is old enough that it should be made again.
  std::optional<Rewording> RepeatRewording(const Digest& key, absl::Time now);

  void AddCheck(const Digest& key, Check check);
  // Null unless this prompt's latest check was of this entry.
  const Check* FindCheck(const Digest& key, EntryId entry_id);

  // A prompt that was served a wrong answer must reach the upstream before it is served again:
  // otherwise another entry with that same answer would stand in.
  void MarkMisserved(const Digest& scope, absl::string_view text);
  void ClearMisserved(const Digest& scope, absl::string_view text);
  bool WasMisserved(const Digest& scope, absl::string_view text) const;

 private:
  std::deque<Hit> hits_;  // Newest first.
  LruMap<Digest, Rewording> rewordings_;
  LruMap<Digest, Check> checks_;
  LruMap<size_t, bool> misserved_;
};

}  // namespace reprise
