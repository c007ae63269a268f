#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "core/index/vector_index.h"

namespace reprise {

// Keeps the `count` most similar of the matches offered to it. A tie goes to the lower id.
class BestMatches {
 public:
  using Match = VectorIndex::Match;

  // `count` must be positive.
  explicit BestMatches(size_t count) : count_(count) { heap_.reserve(count); }

  size_t count() const { return count_; }

  void Offer(Match match) {
    if (heap_.size() == count_) {
      if (!Better(match, heap_.front())) return;
      std::ranges::pop_heap(heap_, Better);
      heap_.pop_back();
    }
    heap_.push_back(match);
    std::ranges::push_heap(heap_, Better);
  }

  std::vector<Match> Sorted() && {
    std::ranges::sort_heap(heap_, Better);
    return std::move(heap_);
  }

 private:
  static bool Better(const Match& a, const Match& b) {
    return a.similarity != b.similarity ? a.similarity > b.similarity : a.id < b.id;
  }

  size_t count_;
  std::vector<Match> heap_;  // The worst is in front.
};

}  // namespace reprise
