// The only file that includes hnswlib. It is shaped by three facts about that library:
//
// - Equal vectors make parts of a graph unreachable, so ids with equal rows share one node.
// - Deleting only marks a node. Its slot goes to the next new row, which keeps memory flat.
// - It locks labels through 65,536 mutexes (2.5 MiB) and still cannot search during an insert.
//   VectorIndex locks for it, so we free those and use the calls beneath them. A node's label is
//   its slot.

// hnswlib's prefetches read one link past the end of a list, which AddressSanitizer reports.
#if defined(__SANITIZE_ADDRESS__)
#define NO_MANUAL_VECTORIZATION
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define NO_MANUAL_VECTORIZATION
#endif
#endif
#include <hnswlib/hnswlib.h>

#include <algorithm>
#include <memory>
#include <mutex>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"
#include "absl/hash/hash.h"
#include "core/index/packed_row.h"
#include "core/index/vector_table.h"

namespace reprise {
namespace {

constexpr size_t kLinks = 16;           // hnswlib's M.
constexpr size_t kInsertBreadth = 100;  // ef_construction.
constexpr size_t kSearchBreadth = 64;   // ef.
constexpr size_t kFirstSlots = 1024;
// With fewer than one slot in this many in use, a walk costs more than reading the live rows.
constexpr size_t kScanVacancy = 16;

class RowSpace final : public hnswlib::SpaceInterface<float> {
 public:
  explicit RowSpace(size_t row_bytes) : row_bytes_(row_bytes) {}

  size_t get_data_size() override { return row_bytes_; }
  hnswlib::DISTFUNC<float> get_dist_func() override { return Distance; }
  void* get_dist_func_param() override { return &row_bytes_; }

 private:
  static float Distance(const void* a, const void* b, const void* row_bytes) {
    return -RowCosine(static_cast<const char*>(a), static_cast<const char*>(b),
                      *static_cast<const size_t*>(row_bytes));
  }

  size_t row_bytes_;
};

template <typename Map>
size_t MapBytes(const Map& map) {
  return map.capacity() * (sizeof(typename Map::value_type) + 1);
}

class GraphTable final : public VectorTable {
 public:
  // Slots are padded so that the links at the start of each are aligned.
  explicit GraphTable(size_t row_bytes)
      : row_bytes_(row_bytes),
        space_((row_bytes + sizeof(Slot) - 1) / sizeof(Slot) * sizeof(Slot)),
        graph_(&space_, kFirstSlots, kLinks, kInsertBreadth) {
    graph_.label_op_locks_ = std::vector<std::mutex>();
    graph_.setEf(kSearchBreadth);
  }

  void Insert(uint64_t id, absl::string_view row) override {
    const size_t hash = absl::HashOf(row);
    const auto twin = slot_of_row_.find(hash);
    const bool shared = twin != slot_of_row_.end() && Row(twin->second) == row;
    const Slot slot = shared ? twin->second : Link(row);
    ids_[slot].push_back(id);
    slot_of_id_[id] = slot;
    slot_of_row_[hash] = slot;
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
      slot_of_row_.erase(absl::HashOf(Row(slot)));
      graph_.markDeletedInternal(slot);
      vacant_.push_back(slot);
    }
    return true;
  }

  Item Any() override {
    while (ids_[cursor_].empty()) cursor_ = (cursor_ + 1) % static_cast<Slot>(ids_.size());
    return {ids_[cursor_].back(), Row(cursor_)};
  }

  void Search(absl::string_view row, BestMatches& best) const override {
    const auto offer = [&](size_t slot, float similarity) {
      for (const uint64_t id : ids_[slot]) best.Offer({id, similarity});
    };
    if (nodes() * kScanVacancy < ids_.size() || nodes() <= best.count()) {
      for (Slot slot = 0; slot < ids_.size(); ++slot) {
        if (!ids_[slot].empty()) offer(slot, RowCosine(row.data(), Row(slot).data(), row_bytes_));
      }
      return;
    }
    auto found = graph_.searchKnn(Padded(row).data(), best.count());
    for (; !found.empty(); found.pop()) offer(found.top().second, -found.top().first);
  }

  size_t size() const override { return slot_of_id_.size(); }

  size_t bytes() const override {
    // hnswlib's label map, upper levels and visited lists, for each slot.
    constexpr size_t kSlotExtras = 56;
    const size_t slot_bytes = graph_.size_data_per_element_ + sizeof(std::mutex) + sizeof(char*) +
                              sizeof(int) + kSlotExtras + sizeof(Ids) + sizeof(Slot);
    return sizeof(*this) + graph_.max_elements_ * slot_bytes + MapBytes(slot_of_id_) +
           MapBytes(slot_of_row_) + (size() - nodes()) * 2 * sizeof(uint64_t);
  }

  bool IsMostlyVacant() const override { return vacant_.size() > nodes(); }

 private:
  using Slot = hnswlib::tableint;
  using Ids = absl::InlinedVector<uint64_t, 2>;

  size_t nodes() const { return ids_.size() - vacant_.size(); }
  absl::string_view Row(Slot slot) const { return {graph_.getDataByInternalId(slot), row_bytes_}; }

  std::string Padded(absl::string_view row) const {
    std::string padded(row);
    padded.resize(graph_.data_size_);
    return padded;
  }

  // Gives `row` a node, as yet without ids.
  Slot Link(absl::string_view row) {
    const std::string padded = Padded(row);
    if (!vacant_.empty()) {
      const Slot slot = vacant_.back();
      graph_.updatePoint(padded.data(), slot, /*updateNeighborProbability=*/1);
      graph_.unmarkDeletedInternal(slot);
      vacant_.pop_back();
      return slot;
    }
    if (ids_.size() == graph_.max_elements_) graph_.resizeIndex(ids_.size() + ids_.size() / 8);
    ids_.reserve(graph_.max_elements_);
    vacant_.reserve(graph_.max_elements_);  // So that Erase never allocates.
    ids_.emplace_back();
    return graph_.addPoint(padded.data(), ids_.size() - 1, /*level=*/-1);
  }

  const size_t row_bytes_;
  RowSpace space_;  // Outlives the graph.
  hnswlib::HierarchicalNSW<float> graph_;
  std::vector<Ids> ids_;  // By slot; none for a vacant one.
  std::vector<Slot> vacant_;
  absl::flat_hash_map<uint64_t, Slot> slot_of_id_;
  absl::flat_hash_map<size_t, Slot> slot_of_row_;  // By the row's hash.
  Slot cursor_ = 0;                                // Where Any last stopped.
};

}  // namespace

std::unique_ptr<VectorTable> NewGraphTable(size_t row_bytes) {
  return std::make_unique<GraphTable>(row_bytes);
}

}  // namespace reprise
