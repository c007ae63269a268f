// The only file that includes hnswlib. A node's label is its slot. Deleting a node only marks it,
// and adding a row under a deleted label overwrites that node, so a graph does not grow under
// churn.
#include "core/index/proximity_graph.h"

// hnswlib's prefetches read one link past the end of a list, which AddressSanitizer reports.
#if defined(__SANITIZE_ADDRESS__)
#define NO_MANUAL_VECTORIZATION
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define NO_MANUAL_VECTORIZATION
#endif
#endif
#include <hnswlib/hnswlib.h>

#include <mutex>
#include <string>
#include <vector>

#include "core/index/packed_row.h"

namespace reprise {
namespace {

constexpr size_t kLinks = 16;           // hnswlib's M.
constexpr size_t kInsertBreadth = 200;  // ef_construction.
constexpr size_t kSearchBreadth = 150;  // ef. At 100, recall after churn is barely 0.98.
constexpr size_t kFirstSlots = 1024;
// A search goes on until it has met kSearchBreadth live nodes. With fewer than one slot in this
// many in use, reading the live rows is quicker.
constexpr size_t kScanVacancy = 16;

using Hnsw = hnswlib::HierarchicalNSW<float>;

// Tells hnswlib that the distance between two rows is minus their cosine.
class RowSpace final : public hnswlib::SpaceInterface<float> {
 public:
  explicit RowSpace(size_t row_bytes) : row_bytes_(row_bytes) {}

  // Rows are padded, so that the links at the start of each node are aligned.
  size_t get_data_size() override {
    constexpr size_t kAlignment = alignof(hnswlib::tableint);
    return (row_bytes_ + kAlignment - 1) / kAlignment * kAlignment;
  }
  hnswlib::DISTFUNC<float> get_dist_func() override { return Distance; }
  // getDataByLabel also reads this, as the number of values to return.
  void* get_dist_func_param() override { return &row_bytes_; }

 private:
  static float Distance(const void* a, const void* b, const void* row_bytes) {
    return -RowCosine(static_cast<const char*>(a), static_cast<const char*>(b),
                      *static_cast<const size_t*>(row_bytes));
  }

  size_t row_bytes_;
};

class HnswGraph final : public ProximityGraph {
 public:
  explicit HnswGraph(size_t row_bytes)
      : space_(row_bytes),
        padded_bytes_(space_.get_data_size()),
        graph_(&space_, kFirstSlots, kLinks, kInsertBreadth) {
    graph_.setEf(kSearchBreadth);
  }

  Slot Add(absl::string_view row) override {
    if (vacant_.empty()) AddVacantSlot();
    const Slot slot = vacant_.back();
    std::string padded(row);
    padded.resize(padded_bytes_);
    graph_.addPoint(padded.data(), slot);
    vacant_.pop_back();
    live_[slot] = true;
    return slot;
  }

  void Vacate(Slot slot) override {
    graph_.markDelete(slot);
    vacant_.push_back(slot);
    live_[slot] = false;
  }

  std::string Row(Slot slot) const override {
    const std::vector<char> row = graph_.getDataByLabel<char>(slot);
    return {row.begin(), row.end()};
  }

  std::vector<Found> Search(absl::string_view row, size_t count) const override {
    if (rows() <= kSearchBreadth || rows() * kScanVacancy < slots()) return Scan(row);
    std::vector<Found> found;
    for (auto nearest = graph_.searchKnn(row.data(), count); !nearest.empty(); nearest.pop()) {
      const auto [distance, label] = nearest.top();
      found.push_back({static_cast<Slot>(label), -distance});
    }
    return found;
  }

  size_t rows() const override { return slots() - vacant_.size(); }
  size_t slots() const override { return live_.size(); }

  size_t bytes() const override {
    // For each slot, hnswlib has a row, links on the lowest level, and a lock. Its label, the entry
    // in the table of labels, the upper levels and a visited list come to about this much more.
    constexpr size_t kExtras = 80;
    const size_t links = (2 * kLinks + 1) * sizeof(hnswlib::tableint);
    return sizeof(*this) + Hnsw::MAX_LABEL_OPERATION_LOCKS * sizeof(std::mutex) +
           capacity_ * (padded_bytes_ + links + sizeof(std::mutex) + kExtras);
  }

 private:
  void AddVacantSlot() {
    if (slots() == capacity_) {
      const size_t larger = capacity_ + capacity_ / 8;
      graph_.resizeIndex(larger);
      capacity_ = larger;
    }
    vacant_.reserve(capacity_);  // So that Vacate never allocates.
    live_.push_back(false);
    vacant_.push_back(static_cast<Slot>(slots() - 1));
  }

  std::vector<Found> Scan(absl::string_view row) const {
    std::vector<Found> found;
    for (Slot slot = 0; slot < slots(); ++slot) {
      if (live_[slot]) found.push_back({slot, RowCosine(row.data(), Row(slot).data(), row.size())});
    }
    return found;
  }

  RowSpace space_;  // Outlives the graph.
  const size_t padded_bytes_;
  Hnsw graph_;
  size_t capacity_ = kFirstSlots;
  std::vector<bool> live_;  // By slot.
  std::vector<Slot> vacant_;
};

}  // namespace

std::unique_ptr<ProximityGraph> ProximityGraph::Create(size_t row_bytes) {
  return std::make_unique<HnswGraph>(row_bytes);
}

}  // namespace reprise
