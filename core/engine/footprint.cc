#include "core/engine/footprint.h"

#include <string>

namespace reprise {
namespace {

constexpr size_t kAllocationOverhead = 16;
constexpr size_t kSharedCountBytes = 16;
// A key in a hash table and a place in two B-trees, at their usual load; an entry adds its id.
constexpr size_t kTableBytesPerPrompt = 104;
constexpr size_t kTableBytesPerEntry = 32;
// What the planner's copy takes during a switch.
constexpr size_t kPlanningBytesPerPrompt = 160;
constexpr size_t kPlanningBytesPerLink = 56;

size_t Allocation(size_t bytes) { return bytes == 0 ? 0 : bytes + kAllocationOverhead; }

template <typename T>
size_t SharedAllocation() {
  return Allocation(sizeof(T) + kSharedCountBytes);
}

size_t HeapOf(const std::string& text) {
  const bool inside_the_string = text.capacity() <= std::string().capacity();
  return inside_the_string ? 0 : Allocation(text.capacity());
}

size_t HeapOf(const PackedVector& vector) { return Allocation(vector.bytes().size()); }

size_t HeapOf(const Labels& labels) {
  size_t bytes = HeapOf(labels.tenant) + HeapOf(labels.name_space) + HeapOf(labels.model) +
                 Allocation(labels.tags.capacity() * sizeof(std::string));
  for (const std::string& tag : labels.tags) bytes += HeapOf(tag);
  return bytes;
}

}  // namespace

int64_t Footprint(const Prompt& prompt) {
  return static_cast<int64_t>(SharedAllocation<Prompt>() + HeapOf(prompt.text) +
                              HeapOf(prompt.vector));
}

int64_t Footprint(const Entry& entry) {
  return static_cast<int64_t>(SharedAllocation<Entry>() + kTableBytesPerEntry +
                              HeapOf(entry.answer.body) + HeapOf(entry.answer.text) +
                              HeapOf(entry.labels));
}

int64_t Footprint(const Remembered& prompt) {
  size_t own = sizeof(Remembered) + kTableBytesPerPrompt + HeapOf(prompt.labels) +
               Allocation(prompt.links.capacity() * sizeof(Link));
  own += kPlanningBytesPerPrompt + (prompt.links.size() * kPlanningBytesPerLink);
  if (prompt.trace) {
    own += SharedAllocation<AnswerTrace>() + HeapOf(prompt.trace->vector) +
           HeapOf(prompt.trace->marks);
  }
  return static_cast<int64_t>(own) + Footprint(*prompt.prompt) +
         (prompt.entry ? Footprint(*prompt.entry) : 0);
}

}  // namespace reprise
