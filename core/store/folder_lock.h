#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace reprise {

// Keeps other processes out of a folder. It writes nothing, and ends with its process.
class FolderLock {
 public:
  // FailedPrecondition if the lock is taken.
  static absl::StatusOr<std::unique_ptr<FolderLock>> Acquire(const std::string& folder);

  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

 private:
  explicit FolderLock(int descriptor) : descriptor_(descriptor) {}

  const int descriptor_;
};

}  // namespace reprise
