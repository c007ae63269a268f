// Reverse Greedy in near-linear time.
//
// Removing a member costs only the prompts that it is nearest to, each of which falls back on its
// second nearest. So every prompt watches those two, and every member lists its watchers. When a
// member leaves, each of its watchers moves one step down its own sorted list of edges, and so no
// edge is visited twice. Such a step can only raise another member's removal cost (the loss is
// supermodular), which is why a heap of stale costs, corrected as they surface, stays exact.
#include "core/policy/planner.h"

#include <algorithm>
#include <bit>
#include <functional>
#include <limits>
#include <numeric>
#include <queue>
#include <utility>

namespace reprise {
namespace {

constexpr uint32_t kNone = std::numeric_limits<uint32_t>::max();

// Orders as the non-negative `cost` does, but drops its last bits, so that sums which differ only
// by the order of their rounding errors tie.
uint64_t Rank(double cost) {
  constexpr int kNoisyBits = 12;
  return (std::bit_cast<uint64_t>(cost) + (uint64_t{1} << (kNoisyBits - 1))) >> kNoisyBits;
}

// Hands out each prompt's edges, the nearest member first.
class EdgeQueues {
 public:
  explicit EdgeQueues(const Instance& instance)
      : edges_(instance.edges), next_(instance.prompts.size() + 1) {
    const auto matters = [&](const Instance::Edge& edge) {
      return edge.mismatch < instance.prompts[edge.prompt].cost;
    };
    for (const Instance::Edge& edge : edges_) next_[edge.prompt + 1] += matters(edge) ? 1 : 0;
    std::partial_sum(next_.begin(), next_.end(), next_.begin());
    order_.resize(next_.back());
    end_ = next_;
    for (uint32_t i = 0; i < edges_.size(); ++i) {
      if (matters(edges_[i])) order_[end_[edges_[i].prompt]++] = i;
    }
    for (size_t prompt = 0; prompt < instance.prompts.size(); ++prompt) {
      std::sort(order_.begin() + next_[prompt], order_.begin() + end_[prompt],
                [&](uint32_t a, uint32_t b) { return edges_[a].mismatch < edges_[b].mismatch; });
    }
  }

  // Null when `prompt` has no more.
  const Instance::Edge* Pop(uint32_t prompt) {
    return next_[prompt] < end_[prompt] ? &edges_[order_[next_[prompt]++]] : nullptr;
  }

 private:
  std::span<const Instance::Edge> edges_;
  std::vector<uint32_t> order_;  // Indices of edges, grouped by prompt.
  std::vector<uint32_t> next_;   // Each prompt's unread part of `order_`.
  std::vector<uint32_t> end_;
};

// A cache that starts with every prompt, and knows what removing each member would cost.
class ShrinkingCache {
 public:
  explicit ShrinkingCache(const Instance& instance)
      : prompts_(instance.prompts),
        queues_(instance),
        held_(prompts_.size(), true),
        removal_cost_(prompts_.size()),
        first_watch_(prompts_.size(), kNone),
        watches_(2 * prompts_.size()) {
    for (uint32_t prompt = 0; prompt < prompts_.size(); ++prompt) {
      Attach(2 * prompt, prompt, 0);
      Advance((2 * prompt) + 1, 0);
    }
    for (uint32_t member = 0; member < prompts_.size(); ++member) heap_.push(RemovalOf(member));
  }

  const std::vector<bool>& held() const { return held_; }

  // The member to remove next. The cache must not be empty.
  uint32_t LeastMissed() {
    while (true) {
      const Removal listed = heap_.top();
      const uint32_t member = listed.second;
      if (held_[member] && listed == RemovalOf(member)) return member;
      heap_.pop();
      if (held_[member]) heap_.push(RemovalOf(member));
    }
  }

  void Remove(uint32_t member) {
    held_[member] = false;
    for (uint32_t id = first_watch_[member]; id != kNone;) {
      const Watch lost = watches_[id];
      Advance(id, std::max(lost.mismatch, watches_[Twin(id)].mismatch));
      id = lost.next;
    }
  }

 private:
  // Prompt q owns watches 2q and 2q + 1, in either order. One without a member stands for asking
  // the model, at the prompt's cost.
  struct Watch {
    double mismatch = 0;
    uint32_t member = kNone;
    uint32_t next = kNone;  // In its member's list.
  };

  using Removal = std::pair<uint64_t, uint32_t>;  // The rank of its cost, and the member.

  Removal RemovalOf(uint32_t member) const { return {Rank(removal_cost_[member]), member}; }
  static uint32_t Twin(uint32_t id) { return id ^ 1U; }

  void Attach(uint32_t id, uint32_t member, double mismatch) {
    watches_[id] = {mismatch, member, std::exchange(first_watch_[member], id)};
  }

  // Moves a watch to its prompt's next choice. The twin's member is now the nearest, and its
  // removal cost already counts the prompt's loss up to `counted`.
  void Advance(uint32_t id, double counted) {
    const uint32_t prompt = id / 2;
    const uint32_t nearest = watches_[Twin(id)].member;
    const Instance::Edge* edge = queues_.Pop(prompt);
    while (edge != nullptr && (!held_[edge->member] || edge->member == nearest)) {
      edge = queues_.Pop(prompt);
    }
    if (edge != nullptr) {
      Attach(id, edge->member, edge->mismatch);
    } else {
      watches_[id] = {.mismatch = prompts_[prompt].cost};
    }
    const double rise = prompts_[prompt].weight * (watches_[id].mismatch - counted);
    if (nearest != kNone && rise > 0) removal_cost_[nearest] += rise;
  }

  std::span<const Instance::Prompt> prompts_;
  EdgeQueues queues_;
  std::vector<bool> held_;
  std::vector<double> removal_cost_;
  std::vector<uint32_t> first_watch_;
  std::vector<Watch> watches_;
  std::priority_queue<Removal, std::vector<Removal>, std::greater<>> heap_;
};

}  // namespace

double Loss(const Instance& instance, std::span<const uint32_t> cache) {
  std::vector<bool> held(instance.prompts.size());
  std::vector<double> paid;
  paid.reserve(instance.prompts.size());
  for (const Instance::Prompt& prompt : instance.prompts) paid.push_back(prompt.cost);
  for (const uint32_t member : cache) {
    held[member] = true;
    paid[member] = 0;
  }
  for (const Instance::Edge& edge : instance.edges) {
    if (held[edge.member]) paid[edge.prompt] = std::min(paid[edge.prompt], edge.mismatch);
  }
  double loss = 0;
  for (size_t i = 0; i < paid.size(); ++i) loss += instance.prompts[i].weight * paid[i];
  return loss;
}

std::vector<uint32_t> ReverseGreedy(const Instance& instance, size_t capacity) {
  return ReverseGreedy(instance, capacity, [](const std::vector<bool>&) { return std::nullopt; });
}

std::vector<uint32_t> ReverseGreedy(const Instance& instance, size_t capacity,
                                    Exploration explore) {
  std::vector<uint32_t> members(instance.prompts.size());
  std::iota(members.begin(), members.end(), 0);
  if (members.size() <= capacity) return members;

  ShrinkingCache cache(instance);
  for (size_t size = members.size(); size > capacity; --size) {
    const std::optional<uint32_t> named = explore(cache.held());
    cache.Remove(named ? *named : cache.LeastMissed());
  }
  std::erase_if(members, [&](uint32_t member) { return !cache.held()[member]; });
  return members;
}

}  // namespace reprise
