// Files and folders that only their owner can read: whatever holds prompts or answers is one.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise {

// An open file, with no buffer of its own. Not thread-safe.
class PrivateFile {
 public:
  enum class Mode : uint8_t {
    kAppend,
    // Writes beside the file, and takes its place at Close, so a failure leaves it as it was.
    kReplace,
  };

  // A regular file is made owner-only, even if it exists. A pipe or a device is written as it is,
  // and "-" is standard output.
  static absl::StatusOr<PrivateFile> Open(const std::string& path, Mode mode);

  PrivateFile(PrivateFile&& other) noexcept;
  PrivateFile& operator=(PrivateFile&& other) noexcept;
  // Without Close, a replacement is abandoned.
  ~PrivateFile();

  absl::Status Write(absl::string_view bytes);
  absl::Status Close();

  int descriptor() const { return descriptor_; }

 private:
  PrivateFile(int descriptor, std::string path, std::string draft);

  int descriptor_ = -1;
  std::string path_;
  std::string draft_;  // The replacement's path until it is complete; else empty.
};

// Creates the folder, owner-only, and any missing parents. One that exists is left as it is.
absl::Status CreatePrivateFolder(const std::string& path);

}  // namespace reprise
