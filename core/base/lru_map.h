#pragma once

#include <cstddef>
#include <list>
#include <utility>

#include "absl/container/flat_hash_map.h"

namespace reprise {

// A map that forgets its least recently used key when full. Pointers to a value stay valid until
// its key is erased or forgotten. Not thread-safe.
template <typename Key, typename Value>
class LruMap {
 public:
  explicit LruMap(size_t capacity) : capacity_(capacity) {}
  LruMap(const LruMap& other) : capacity_(other.capacity_), items_(other.items_) {
    for (auto item = items_.begin(); item != items_.end(); ++item) places_[item->first] = item;
  }
  LruMap(LruMap&&) noexcept = default;
  LruMap& operator=(LruMap&&) noexcept = default;

  // Null if absent. Find counts as a use, and Peek does not.
  Value* Find(const Key& key) {
    const auto found = places_.find(key);
    if (found == places_.end()) return nullptr;
    items_.splice(items_.begin(), items_, found->second);
    return &found->second->second;
  }
  const Value* Peek(const Key& key) const {
    const auto found = places_.find(key);
    return found == places_.end() ? nullptr : &found->second->second;
  }

  Value& Put(const Key& key, Value value) {
    if (Value* held = Find(key)) return *held = std::move(value);
    if (!items_.empty() && items_.size() >= capacity_) Erase(items_.back().first);
    items_.emplace_front(key, std::move(value));
    places_[key] = items_.begin();
    return items_.front().second;
  }

  void Erase(const Key& key) {
    if (auto place = places_.extract(key)) items_.erase(place.mapped());
  }

  size_t size() const { return items_.size(); }
  // Pairs of key and value, the most recently used first.
  auto begin() const { return items_.begin(); }
  auto end() const { return items_.end(); }

 private:
  using Items = std::list<std::pair<Key, Value>>;

  size_t capacity_;
  Items items_;
  absl::flat_hash_map<Key, typename Items::iterator> places_;
};

}  // namespace reprise
