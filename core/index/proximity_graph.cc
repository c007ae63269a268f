// The only file that includes hnswlib, which stores the graph and links each new node. Three things
// are done here instead, on the members that it makes public:
//
// - Locking. It locks labels through 65,536 mutexes (2.5 MiB) and still cannot search during an
//   insert. Our caller locks, so we free those and use the calls beneath. A label is its slot.
// - Reusing a slot. Its own repair takes three times as long as Bypass, for no better recall.
// - Searching. Prefetching halves the time. And it descends along one path, which can end in the
//   wrong cluster of prompts, where we keep several. Its breadth is fixed, where ours follows the
//   query: one with a close neighbour is settled soon, and one between clusters has many to try.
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

#include <algorithm>
#include <cmath>
#include <functional>
#include <mutex>
#include <optional>
#include <queue>
#include <span>
#include <string>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "core/index/packed_row.h"

namespace reprise {
namespace {

constexpr size_t kLinks = 16;           // hnswlib's M. The lowest level has twice as many.
constexpr size_t kInsertBreadth = 200;  // ef_construction.
constexpr size_t kFirstSlots = 1024;
// With fewer than one slot in this many in use, a walk costs more than reading the live rows.
constexpr size_t kScanVacancy = 16;

// How many nodes a walk keeps: the nearest `least`, and up to `most` of those that are less than
// kRivalDistance times as far off as the nearest of all.
struct Breadth {
  size_t least;
  size_t most;
};
constexpr Breadth kSearchBreadth = {.least = 40, .most = 1000};
constexpr Breadth kDescentBreadth = {.least = 12, .most = 12};  // On the upper levels.
constexpr float kRivalDistance = 1.75F;

using Slot = ProximityGraph::Slot;
using Slots = absl::InlinedVector<Slot, 2 * kLinks>;
using Reached = std::pair<float, Slot>;  // Minus a cosine, and the node that has it.

class Shortlist {
 public:
  explicit Shortlist(Breadth breadth) : breadth_(breadth) {}

  bool Wants(Reached node) const { return HasPlace(nodes_.size(), node) || node < nodes_.front(); }

  void Add(Reached node) {
    rivals_within_ = std::min(rivals_within_, kRivalDistance * (1 + node.first));
    nodes_.push_back(node);
    std::ranges::push_heap(nodes_);
    while (!HasPlace(nodes_.size() - 1, nodes_.front())) {
      std::ranges::pop_heap(nodes_);
      nodes_.pop_back();
    }
  }

  std::vector<Reached> Nodes() && { return std::move(nodes_); }

 private:
  bool HasPlace(size_t nearer, Reached node) const {
    return nearer < (1 + node.first < rivals_within_ ? breadth_.most : breadth_.least);
  }

  const Breadth breadth_;
  std::vector<Reached> nodes_;      // A heap, with the farthest in front.
  float rivals_within_ = INFINITY;  // As 1 - cosine.
};

// Rows are padded, so that the links at the start of each slot are aligned.
class RowSpace final : public hnswlib::SpaceInterface<float> {
 public:
  explicit RowSpace(size_t row_bytes)
      : padded_bytes_((row_bytes + sizeof(Slot) - 1) / sizeof(Slot) * sizeof(Slot)) {}

  size_t get_data_size() override { return padded_bytes_; }
  hnswlib::DISTFUNC<float> get_dist_func() override { return Distance; }
  void* get_dist_func_param() override { return &padded_bytes_; }

 private:
  static float Distance(const void* a, const void* b, const void* bytes) {
    return -RowCosine(static_cast<const char*>(a), static_cast<const char*>(b),
                      *static_cast<const size_t*>(bytes));
  }

  size_t padded_bytes_;
};

class HnswGraph final : public ProximityGraph {
 public:
  explicit HnswGraph(size_t row_bytes)
      : row_bytes_(row_bytes),
        space_(row_bytes),
        graph_(&space_, kFirstSlots, kLinks, kInsertBreadth) {
    graph_.label_op_locks_ = std::vector<std::mutex>();
  }

  Slot Add(absl::string_view row) override {
    std::string padded(row);
    padded.resize(graph_.data_size_);
    if (vacant_.empty()) {
      if (slots() == graph_.max_elements_) graph_.resizeIndex(slots() + slots() / 8);
      vacant_.reserve(graph_.max_elements_);  // So that Vacate never allocates.
      graph_.label_lookup_.clear();           // Nothing is looked up by label.
      return graph_.addPoint(padded.data(), slots(), /*level=*/-1);
    }
    const Slot slot = vacant_.back();
    for (int level = 0; level <= graph_.element_levels_[slot]; ++level) Bypass(slot, level);
    // First, or hnswlib would link the entry point to itself. A failed Add may have done it
    // already.
    if (graph_.isMarkedDeleted(slot)) graph_.unmarkDeletedInternal(slot);
    graph_.updatePoint(padded.data(), slot, /*updateNeighborProbability=*/0);
    vacant_.pop_back();
    return slot;
  }

  // The node keeps its row and links, and searches pass through it, until its slot is reused.
  void Vacate(Slot slot) override {
    graph_.markDeletedInternal(slot);
    vacant_.push_back(slot);
  }

  absl::string_view Row(Slot slot) const override {
    return {graph_.getDataByInternalId(slot), row_bytes_};
  }

  std::vector<Found> Search(absl::string_view row, size_t count) const override {
    const Breadth breadth = {std::max(kSearchBreadth.least, count),
                             std::max(kSearchBreadth.most, count)};
    const bool scan = rows() <= breadth.least || rows() * kScanVacancy < slots();
    std::vector<Reached> reached = scan ? Scan(row) : Descend(row, breadth);
    if (reached.size() > count) {
      std::ranges::nth_element(reached, reached.begin() + static_cast<ptrdiff_t>(count));
      reached.resize(count);
    }
    std::vector<Found> found;
    found.reserve(reached.size());
    for (const auto& [distance, slot] : reached) found.push_back({slot, -distance});
    return found;
  }

  size_t rows() const override { return slots() - vacant_.size(); }
  size_t slots() const override { return graph_.cur_element_count; }

  size_t bytes() const override {
    constexpr size_t kExtras = 12;  // The upper levels, and a visited list.
    return sizeof(*this) +
           graph_.max_elements_ * (graph_.size_data_per_element_ + sizeof(std::mutex) +
                                   sizeof(char*) + sizeof(int) + kExtras + sizeof(Slot));
  }

 private:
  std::span<const Slot> Links(Slot slot, int level) const {
    hnswlib::linklistsizeint* const list = graph_.get_linklist_at_level(slot, level);
    return {list + 1, graph_.getListCount(list)};
  }

  bool CanLink(Slot from, Slot to, int level) const {
    const std::span<const Slot> links = Links(from, level);
    return from != to && links.size() < (level == 0 ? graph_.maxM0_ : graph_.maxM_) &&
           std::ranges::find(links, to) == links.end();
  }

  void Link(Slot from, Slot to, int level) {
    hnswlib::linklistsizeint* const list = graph_.get_linklist_at_level(from, level);
    const uint16_t count = graph_.getListCount(list);
    list[1 + count] = to;
    graph_.setListCount(list, count + 1);
  }

  void Unlink(Slot from, Slot to, int level) {
    hnswlib::linklistsizeint* const list = graph_.get_linklist_at_level(from, level);
    const Slot* const end = std::remove(list + 1, list + 1 + graph_.getListCount(list), to);
    graph_.setListCount(list, static_cast<uint16_t>(end - (list + 1)));
  }

  // Closes the hole that `slot` is about to leave. Each node that it leads to gets a link from the
  // nearest of the others instead.
  void Bypass(Slot slot, int level) {
    const std::span<const Slot> around = Links(slot, level);
    for (const Slot neighbour : around) Unlink(neighbour, slot, level);
    for (const Slot neighbour : around) {
      std::optional<Reached> nearest;
      for (const Slot other : around) {
        if (!CanLink(other, neighbour, level)) continue;
        const Reached node = Reach(other, Row(neighbour));
        if (!nearest || node < *nearest) nearest = node;
      }
      if (nearest) Link(nearest->second, neighbour, level);
    }
  }

  Reached Reach(Slot slot, absl::string_view row) const {
    return {-RowCosine(row.data(), Row(slot).data(), row_bytes_), slot};
  }

  // A large graph is not in the processor's cache. Asking for all of a node's neighbours before
  // reading any lets the waits overlap.
  void Prefetch(Slot slot) const {
    constexpr size_t kCacheLine = 64;
    const absl::string_view row = Row(slot);
    for (size_t i = 0; i < row.size(); i += kCacheLine) __builtin_prefetch(&row[i]);
    __builtin_prefetch(&row.back());
  }

  std::vector<Reached> Scan(absl::string_view row) const {
    std::vector<Reached> found;
    for (Slot slot = 0; slot < slots(); ++slot) {
      if (!graph_.isMarkedDeleted(slot)) found.push_back(Reach(slot, row));
    }
    return found;
  }

  std::vector<Reached> Descend(absl::string_view row, Breadth breadth) const {
    std::vector<Reached> nearest = {Reach(graph_.enterpoint_node_, row)};
    for (int level = graph_.maxlevel_; level >= 0; --level) {
      nearest = Walk(row, level, nearest, level == 0 ? breadth : kDescentBreadth);
    }
    return nearest;
  }

  // The nearest nodes that a best-first search of one level finds. At the lowest, vacant ones do
  // not count.
  std::vector<Reached> Walk(absl::string_view row, int level, const std::vector<Reached>& starts,
                            Breadth breadth) const {
    std::vector<bool> seen(slots());
    Shortlist found(breadth);
    std::priority_queue<Reached, std::vector<Reached>, std::greater<>> frontier;
    for (const Reached& start : starts) {
      frontier.push(start);
      seen[start.second] = true;
    }
    while (!frontier.empty() && found.Wants(frontier.top())) {
      const Reached nearest = frontier.top();
      frontier.pop();
      Slots unseen;
      for (const Slot slot : Links(nearest.second, level)) {
        if (seen[slot]) continue;
        seen[slot] = true;
        unseen.push_back(slot);
        Prefetch(slot);
      }
      if (level > 0 || !graph_.isMarkedDeleted(nearest.second)) found.Add(nearest);
      for (const Slot slot : unseen) {
        if (const Reached node = Reach(slot, row); found.Wants(node)) frontier.push(node);
      }
    }
    return std::move(found).Nodes();
  }

  const size_t row_bytes_;
  RowSpace space_;  // Outlives the graph.
  hnswlib::HierarchicalNSW<float> graph_;
  std::vector<Slot> vacant_;
};

}  // namespace

std::unique_ptr<ProximityGraph> ProximityGraph::Create(size_t row_bytes) {
  return std::make_unique<HnswGraph>(row_bytes);
}

}  // namespace reprise
