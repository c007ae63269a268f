// An index changes tables when a scan grows too long or a graph has mostly emptied. No graph is
// built in one go: each Add also moves a few rows from the old table to the new, releasing the lock
// after each, and searches read both meanwhile. So a search waits for one insert at most, and no
// thread or timing enters into the results.
#include "core/index/vector_index.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/mutex.h"
#include "core/base/status.h"
#include "core/index/best_matches.h"
#include "core/index/packed_row.h"
#include "core/index/vector_table.h"

namespace reprise {
namespace {

constexpr size_t kLongestScan = 4096;  // About here, a walk through a graph becomes quicker.
constexpr size_t kSmallestGraph = kLongestScan / 4;
constexpr int kMovesPerAdd = 4;

}  // namespace

class VectorIndex::Impl {
 public:
  absl::Status Add(uint64_t id, absl::string_view row) {
    REPRISE_RETURN_IF_ERROR(Insert(id, row));
    for (int i = 0; i < kMovesPerAdd; ++i) {
      const WriterLock lock(mutex_);
      if (old_ == nullptr || !MoveOneRow(*old_, *table_)) break;
      Settle();
    }
    return absl::OkStatus();
  }

  void Remove(uint64_t id) {
    const WriterLock lock(mutex_);
    if (table_ == nullptr) return;
    if (!table_->Erase(id) && old_ != nullptr) old_->Erase(id);
    if (is_graph_ && Count() < kSmallestGraph) ReturnToScan();
    Settle();
  }

  std::vector<Match> Search(absl::string_view row, size_t count) const {
    const ReaderLock lock(mutex_);
    if (table_ == nullptr || row.size() != row_bytes_ || count == 0) return {};
    BestMatches best(std::min(count, Count()));
    table_->Search(row, best);
    if (old_ != nullptr) old_->Search(row, best);
    return std::move(best).Sorted();
  }

  size_t size() const { return size_; }
  size_t bytes() const { return bytes_; }

 private:
  absl::Status Insert(uint64_t id, absl::string_view row) {
    if (row.empty()) return absl::InvalidArgumentError("the vector is empty");
    const WriterLock lock(mutex_);
    if (table_ != nullptr && row.size() != row_bytes_) {
      return absl::InvalidArgumentError(absl::StrCat("the vector has ", row.size() - kScaleBytes,
                                                     " dimensions, and the index has ",
                                                     row_bytes_ - kScaleBytes));
    }
    absl::Status status;
    try {
      row_bytes_ = row.size();
      if (table_ == nullptr) table_ = NewScanTable(row_bytes_);
      if (NeedsNewGraph()) {
        old_ = std::exchange(table_, NewGraphTable(row_bytes_));
        is_graph_ = true;
      }
      table_->Insert(id, row);
    } catch (const std::exception& error) {
      status = absl::ResourceExhaustedError(absl::StrCat("cannot index a vector: ", error.what()));
    }
    Settle();
    return status;
  }

  bool NeedsNewGraph() const ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
    if (old_ != nullptr) return false;
    return is_graph_ ? table_->IsMostlyVacant() : table_->size() >= kLongestScan;
  }

  // False if `from` is empty or memory ran out. The row is then where it was.
  static bool MoveOneRow(VectorTable& from, VectorTable& to) {
    if (from.size() == 0) return false;
    const VectorTable::Item item = from.Any();
    try {
      to.Insert(item.id, item.row);
    } catch (const std::exception&) {
      return false;
    }
    return from.Erase(item.id);
  }

  // Only copies rows, so it is quick.
  void ReturnToScan() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    std::unique_ptr<VectorTable> scan = NewScanTable(row_bytes_);
    for (VectorTable* from : {table_.get(), old_.get()}) {
      while (from != nullptr && from->size() > 0) {
        const VectorTable::Item item = from->Any();
        scan->Insert(item.id, item.row);
        from->Erase(item.id);
      }
    }
    table_ = std::move(scan);
    is_graph_ = false;
  }

  size_t Count() const ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
    return (table_ == nullptr ? 0 : table_->size()) + (old_ == nullptr ? 0 : old_->size());
  }

  // Frees tables that are done with, and publishes the totals.
  void Settle() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (old_ != nullptr && old_->size() == 0) old_ = nullptr;
    if (Count() == 0) table_ = nullptr;
    size_ = Count();
    bytes_ = sizeof(*this) + (table_ == nullptr ? 0 : table_->bytes()) +
             (old_ == nullptr ? 0 : old_->bytes());
  }

  mutable SharedMutex mutex_;
  std::unique_ptr<VectorTable> table_ ABSL_GUARDED_BY(mutex_);  // Null while the index is empty.
  std::unique_ptr<VectorTable> old_ ABSL_GUARDED_BY(mutex_);    // Being moved into `table_`.
  bool is_graph_ ABSL_GUARDED_BY(mutex_) = false;               // Of `table_`.
  size_t row_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  std::atomic<size_t> size_ = 0;
  std::atomic<size_t> bytes_ = sizeof(Impl);
};

VectorIndex::VectorIndex() : impl_(std::make_unique<Impl>()) {}
VectorIndex::~VectorIndex() = default;

absl::Status VectorIndex::Add(uint64_t id, const PackedVector& vector) {
  return impl_->Add(id, vector.bytes());
}

void VectorIndex::Remove(uint64_t id) { impl_->Remove(id); }

std::vector<VectorIndex::Match> VectorIndex::Search(const PackedVector& vector,
                                                    size_t count) const {
  return impl_->Search(vector.bytes(), count);
}

size_t VectorIndex::size() const { return impl_->size(); }
size_t VectorIndex::bytes() const { return impl_->bytes(); }

}  // namespace reprise
