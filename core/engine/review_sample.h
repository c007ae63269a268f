// A uniformly random sample of the semantic hits that were served lately, for a person to mark.
//
// Each hit draws a random id, and is kept if that is under a bar. When the sample is too large, its
// highest id leaves and becomes the bar. So every hit has had the same chance, whenever it came,
// and the lowest few ids are themselves a uniform sample. The bar does not rise when hits are
// marked or purged, since that would favour the hits that come next. It starts afresh with each
// period instead: the sample spans this period and the last, cut at the lower of their two bars.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <random>

#include "absl/time/time.h"
#include "core/engine/engine.h"
#include "core/engine/record_filter.h"
#include "core/risk/risk_model.h"

namespace reprise {

// Not thread-safe.
class ReviewSample {
 public:
  // For each period.
  static constexpr size_t kMostHits = 1000;
  static constexpr size_t kMostBytes = 4 << 20;

  struct Hit {
    SampledHit shown;
    Address address;
    Labels asker;  // Of the request that was served, which may have other tags than the entry.
    Assessment assessment;
  };

  ReviewSample(absl::Duration period, uint64_t seed) : period_(period), ids_(seed) {}

  // Call it for every hit. If it gives an id, Add the hit under that id.
  std::optional<uint64_t> Draw(absl::Time now);
  void Add(Hit hit);

  // The first `limit` hits, in an order that is random and does not change.
  HitsToReview First(size_t limit) const;
  // Removes a hit, so that it is marked only once.
  std::optional<Hit> Take(uint64_t id);

  // Drops every hit that the filter might cover.
  void Purge(const RecordFilter& filter);
  void Clear() { periods_ = {}; }
  // Drops the hits of a period once the next one is over.
  void Expire(absl::Time now);

 private:
  using Hits = std::map<uint64_t, Hit>;

  struct Period {
    Hits::iterator Erase(Hits::iterator hit);

    uint64_t bar = std::numeric_limits<uint64_t>::max();
    Hits hits;
    size_t bytes = 0;
  };

  const absl::Duration period_;
  std::mt19937_64 ids_;
  std::array<Period, 2> periods_;  // This one, and the last.
  absl::Time period_ends_ = absl::InfinitePast();
};

}  // namespace reprise
