#include <algorithm>
#include <deque>
#include <memory>

#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"
#include "absl/hash/hash.h"
#include "core/index/proximity_graph.h"
#include "core/index/vector_table.h"

namespace reprise {
namespace {

template <typename Map>
size_t MapBytes(const Map& map) {
  return map.capacity() * (sizeof(typename Map::value_type) + 1);
}

// Ids with equal rows share one node of the graph.
class GraphTable final : public VectorTable {
 public:
  explicit GraphTable(size_t row_bytes) : graph_(ProximityGraph::Create(row_bytes)) {}

  void Insert(uint64_t id, absl::string_view row) override {
    if (ids_.size() == graph_->slots()) ids_.emplace_back();
    const size_t hash = absl::HashOf(row);
    const auto twin = slot_of_row_.find(hash);
    const bool shared = twin != slot_of_row_.end() && graph_->Row(twin->second) == row;
    const Slot slot = shared ? twin->second : graph_->Add(row);
    slot_of_row_[hash] = slot;
    ids_[slot].push_back(id);
    slot_of_id_[id] = slot;
  }

  bool Erase(uint64_t id) override {
    const auto place = slot_of_id_.extract(id);
    if (!place) return false;
    const Slot slot = place.mapped();
    Ids& ids = ids_[slot];
    *std::find(ids.rbegin(), ids.rend(), id) = ids.back();
    ids.pop_back();
    if (ids.empty()) {
      ids.clear();  // Frees what many ids took.
      slot_of_row_.erase(absl::HashOf(absl::string_view(graph_->Row(slot))));
      graph_->Vacate(slot);
    }
    return true;
  }

  Item Any() override {
    while (ids_[cursor_].empty()) cursor_ = (cursor_ + 1) % static_cast<Slot>(ids_.size());
    return {ids_[cursor_].back(), graph_->Row(cursor_)};
  }

  void Search(absl::string_view row, BestMatches& best) const override {
    for (const auto& [slot, similarity] : graph_->Search(row, best.count())) {
      for (const uint64_t id : ids_[slot]) best.Offer({id, similarity});
    }
  }

  size_t size() const override { return slot_of_id_.size(); }

  size_t bytes() const override {
    const size_t sharing = size() - std::min(size(), graph_->rows());
    return sizeof(*this) + graph_->bytes() + ids_.size() * sizeof(Ids) +
           sharing * 2 * sizeof(uint64_t) + MapBytes(slot_of_id_) + MapBytes(slot_of_row_);
  }

  bool IsMostlyVacant() const override { return 2 * graph_->rows() < graph_->slots(); }

 private:
  using Slot = ProximityGraph::Slot;
  using Ids = absl::InlinedVector<uint64_t, 2>;

  const std::unique_ptr<ProximityGraph> graph_;
  std::deque<Ids> ids_;  // By slot, and ready for the next one. A vacant slot has none.
  absl::flat_hash_map<uint64_t, Slot> slot_of_id_;
  absl::flat_hash_map<size_t, Slot> slot_of_row_;  // By the row's hash.
  Slot cursor_ = 0;                                // Where Any last stopped.
};

}  // namespace

std::unique_ptr<VectorTable> NewGraphTable(size_t row_bytes) {
  return std::make_unique<GraphTable>(row_bytes);
}

}  // namespace reprise
