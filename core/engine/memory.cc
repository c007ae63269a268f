#include "core/engine/memory.h"

#include <algorithm>

#include "core/engine/footprint.h"

namespace reprise {
namespace {

constexpr int64_t kPromptsPerEntry = 8;
// No prompt is charged less, so this bounds their number when the capacity is huge.
constexpr int64_t kLeastPromptBytes = 512;
// When bytes run short, bare prompts keep a third of them, and no one entry takes over a quarter.
constexpr int64_t kBareShareDivisor = 3;
constexpr int64_t kLargestShareDivisor = 4;
constexpr int64_t kPinnedShareDivisor = 2;
// The main set gives up an entry rather than let the window shrink under a twentieth.
constexpr int64_t kLeastWindowDivisor = 20;
// Churn leaves holes in the heap, so an eighth more is charged than is in use.
constexpr int64_t kSlackDivisor = 8;
constexpr size_t kNewestPerScope = 8;
// A scope's place in the table at its usual load, and its empty index.
constexpr int64_t kScopeBytes = 2 * (sizeof(Digest) + sizeof(Scope)) + 64;

}  // namespace

Memory::Edit::Edit(Memory& memory, Remembered& prompt) : memory_(memory), prompt_(prompt) {
  memory_.Detach(prompt_);
}

Memory::Edit::~Edit() { memory_.Attach(prompt_); }

Memory::Memory(const EngineOptions& options, Listeners& listeners)
    : options_(options),
      listeners_(listeners),
      max_prompts_(
          std::min(options.capacity * kPromptsPerEntry, options.max_bytes / kLeastPromptBytes)) {}

Remembered* Memory::Find(const Digest& key) {
  const auto found = by_key_.find(key);
  return found == by_key_.end() ? nullptr : &slots_[found->second];
}

Remembered* Memory::Find(PromptId id) {
  Remembered* const prompt = AtSlot(id.slot);
  return prompt != nullptr && prompt->id == id ? prompt : nullptr;
}

Remembered* Memory::FindByEntry(EntryId id) {
  const auto found = by_entry_.find(id);
  return found == by_entry_.end() ? nullptr : &slots_[found->second];
}

Scope* Memory::FindScope(const Digest& scope) {
  const auto found = scopes_.find(scope);
  return found == scopes_.end() ? nullptr : &found->second;
}

Remembered* Memory::AtSlot(uint32_t slot) {
  return slot < slots_.size() && slots_[slot].prompt ? &slots_[slot] : nullptr;
}

bool Memory::Fits(const Prompt& prompt, const Entry* entry) const {
  return Footprint(prompt) + (entry != nullptr ? Footprint(*entry) : 0) <=
         options_.max_bytes / kLargestShareDivisor;
}

bool Memory::FitsPinned(const Prompt& prompt, const Entry& entry) {
  const Remembered* const own = Find(prompt.address.key);
  const bool replaces = own != nullptr && own->pinned();
  const int64_t bytes =
      pinned_bytes_ - (replaces ? Footprint(*own) : 0) + Footprint(prompt) + Footprint(entry);
  return (replaces || std::ssize(pins_) < options_.capacity) &&
         bytes <= options_.max_bytes / kPinnedShareDivisor;
}

Remembered& Memory::FindOrAdd(std::shared_ptr<const Prompt> prompt) {
  if (Remembered* known = Find(prompt->address.key)) {
    if (known->prompt->address.scope == prompt->address.scope) return *known;
    Forget(*known);
  }
  if (free_slots_.empty()) {
    free_slots_.push_back(slots());
    slots_.emplace_back().id.slot = free_slots_.back();
  }
  Remembered& added = slots_[free_slots_.back()];
  free_slots_.pop_back();
  ++added.id.generation;
  added.prompt = std::move(prompt);
  added.last_used = ++uses_;
  by_key_[added.prompt->address.key] = added.id.slot;
  Attach(added);
  return added;
}

void Memory::Use(Remembered& prompt, double arrivals) {
  Order& order = OrderOf(prompt);
  order.erase(PlaceOf(prompt));
  prompt.arrivals += arrivals;
  prompt.last_used = ++uses_;
  order.insert(order.end(), PlaceOf(prompt));
}

void Memory::SetIndexing(Remembered& prompt, Indexing indexing) {
  if (prompt.indexing == Indexing::kNever) {
    Scope& scope = scopes_[prompt.prompt->address.scope];
    if (scope.prompts++ == 0) scope.index = std::make_shared<VectorIndex>();
    if (scope.newest.size() == kNewestPerScope) scope.newest.erase(scope.newest.begin());
    scope.newest.push_back(prompt.id);
  }
  if (prompt.indexing == Indexing::kWaiting) --waiting_;
  if (indexing == Indexing::kWaiting) ++waiting_;
  prompt.indexing = indexing;
}

void Memory::MeasureIndex(const Digest& scope) {
  Scope* const found = FindScope(scope);
  if (found == nullptr) return;
  const auto bytes = static_cast<int64_t>(found->index->bytes());
  index_bytes_ += bytes - std::exchange(found->index_bytes, bytes);
}

void Memory::Purge(Remembered& prompt) {
  if (prompt.entry) ++removals_[static_cast<size_t>(Removal::kPurged)];
  Forget(prompt);
}

void Memory::Trim() {
  const auto evict = [this] {
    const bool window_is_least =
        std::ssize(window_) <= std::max<int64_t>(1, evictable_entries() / kLeastWindowDivisor);
    DropEntry(FirstOf(window_is_least && !main_set_.empty() ? main_set_ : window_),
              Removal::kEvicted);
  };
  while (entries() > options_.capacity) evict();
  while (prompts() > max_prompts_ && !bare_.empty()) Forget(FirstOf(bare_));
  while (bytes() > options_.max_bytes && prompts() > std::ssize(pins_)) {
    const bool spare_bare = bare_bytes_ <= (bare_bytes_ + held_bytes_) / kBareShareDivisor;
    if (spare_bare && evictable_entries() > 0) {
      evict();
    } else {
      Forget(FirstOf(bare_));
    }
  }
}

bool Memory::Expire(absl::Time now, int limit) {
  for (; !deadlines_.empty() && deadlines_.begin()->first <= now; --limit) {
    if (limit == 0) return false;
    Remembered& prompt = slots_[deadlines_.begin()->second];
    if (prompt.entry) {
      DropEntry(prompt, Removal::kExpired);
    } else {
      Forget(prompt);
    }
  }
  return true;
}

EngineStats Memory::Stats() const {
  return {.entries = entries(),
          .main_set_entries = std::ssize(main_set_),
          .pinned_entries = std::ssize(pins_),
          .remembered_prompts = prompts(),
          .unindexed_prompts = waiting_,
          .scopes = std::ssize(scopes_),
          .bytes = bytes(),
          .removals = removals_};
}

Memory::Order& Memory::OrderOf(const Remembered& prompt) {
  if (!prompt.entry) return bare_;
  if (prompt.entry->pinned) return pins_;
  return prompt.chosen ? main_set_ : window_;
}

Memory::Order::value_type Memory::PlaceOf(const Remembered& prompt) const {
  const bool by_frequency = options_.retention == Retention::kLfu && prompt.entry;
  return {by_frequency ? static_cast<float>(prompt.arrivals) : 0, prompt.last_used, prompt.id.slot};
}

absl::Time Memory::DeadlineOf(const Remembered& prompt) const {
  return prompt.entry ? prompt.entry->expires_at + options_.keep_stale
                      : prompt.asked_at + options_.lifetimes_remembered * options_.lifetime;
}

int64_t Memory::bytes() const {
  const int64_t in_use =
      held_bytes_ + bare_bytes_ + index_bytes_ + (std::ssize(scopes_) * kScopeBytes);
  return in_use + (in_use / kSlackDivisor);
}

void Memory::Attach(const Remembered& prompt) {
  OrderOf(prompt).insert(PlaceOf(prompt));
  deadlines_.emplace(DeadlineOf(prompt), prompt.id.slot);
  (prompt.entry ? held_bytes_ : bare_bytes_) += Footprint(prompt);
  if (prompt.pinned()) pinned_bytes_ += Footprint(prompt);
  if (prompt.entry) by_entry_[prompt.entry->id] = prompt.id.slot;
}

void Memory::Detach(const Remembered& prompt) {
  OrderOf(prompt).erase(PlaceOf(prompt));
  deadlines_.erase({DeadlineOf(prompt), prompt.id.slot});
  (prompt.entry ? held_bytes_ : bare_bytes_) -= Footprint(prompt);
  if (prompt.pinned()) pinned_bytes_ -= Footprint(prompt);
  if (prompt.entry) by_entry_.erase(prompt.entry->id);
}

void Memory::DropEntry(Remembered& prompt, Removal reason) {
  {
    const Edit edit(*this, prompt);
    prompt.entry = nullptr;
    prompt.last_used = ++uses_;
  }
  ++removals_[static_cast<size_t>(reason)];
  listeners_.OnChanged(prompt.prompt->address.key);
}

void Memory::Forget(Remembered& prompt) {
  const Digest key = prompt.prompt->address.key;
  Detach(prompt);
  if (prompt.indexing != Indexing::kNever) LeaveScope(prompt);
  by_key_.erase(key);
  free_slots_.push_back(prompt.id.slot);
  // Swapped out, not assigned over: a string that is assigned to keeps its buffer.
  Remembered empty{.id = prompt.id};
  std::swap(prompt, empty);
  listeners_.OnChanged(key);
}

void Memory::LeaveScope(const Remembered& prompt) {
  const auto found = scopes_.find(prompt.prompt->address.scope);
  Scope& scope = found->second;
  if (prompt.indexing == Indexing::kWaiting) --waiting_;
  if (--scope.prompts == 0) {
    index_bytes_ -= scope.index_bytes;
    scopes_.erase(found);
  } else if (prompt.indexing == Indexing::kDone) {
    departures_.push_back({found->first, scope.index, prompt.id});
  }
}

}  // namespace reprise
