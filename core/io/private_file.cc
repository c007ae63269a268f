#include "core/io/private_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <system_error>
#include <utility>

#include "absl/strings/str_cat.h"

namespace reprise {
namespace {

constexpr mode_t kOwnerOnly = S_IRUSR | S_IWUSR;

absl::Status CannotWrite(const std::string& path, int error = errno) {
  return absl::ErrnoToStatus(error, absl::StrCat("cannot write ", path));
}

}  // namespace

absl::StatusOr<PrivateFile> PrivateFile::Open(const std::string& path, Mode mode) {
  if (path == "-") {
    return PrivateFile(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0), "standard output", "");
  }
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::status(path, error);
  const bool regular = !exists(status) || is_regular_file(status);

  if (regular && mode == Mode::kReplace) {
    // A symbolic link stays, and what it points to is replaced.
    std::string target = std::filesystem::weakly_canonical(path, error);
    if (error) return CannotWrite(path, error.value());
    std::string draft = target + ".partial-XXXXXX";
    const int descriptor = mkostemp(draft.data(), O_CLOEXEC);
    if (descriptor < 0) return CannotWrite(path);
    return PrivateFile(descriptor, std::move(target), std::move(draft));
  }
  const int descriptor = open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, kOwnerOnly);
  if (descriptor < 0) return CannotWrite(path);
  PrivateFile file(descriptor, path, "");
  // On a shared volume the file may be another user's, who then decides who reads it.
  if (regular && fchmod(descriptor, kOwnerOnly) != 0 && errno != EPERM) return CannotWrite(path);
  return file;
}

PrivateFile::PrivateFile(int descriptor, std::string path, std::string draft)
    : descriptor_(descriptor), path_(std::move(path)), draft_(std::move(draft)) {}

PrivateFile::PrivateFile(PrivateFile&& other) noexcept { *this = std::move(other); }

PrivateFile& PrivateFile::operator=(PrivateFile&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  path_.swap(other.path_);
  draft_.swap(other.draft_);
  return *this;
}

PrivateFile::~PrivateFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!draft_.empty()) unlink(draft_.c_str());
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes the file.
absl::Status PrivateFile::Write(absl::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return CannotWrite(path_);
    if (written > 0) bytes.remove_prefix(written);
  }
  return absl::OkStatus();
}

absl::Status PrivateFile::Close() {
  if (!draft_.empty() && fsync(descriptor_) != 0) return CannotWrite(path_);
  if (close(std::exchange(descriptor_, -1)) != 0) return CannotWrite(path_);
  if (!draft_.empty() && rename(draft_.c_str(), path_.c_str()) != 0) return CannotWrite(path_);
  draft_.clear();
  return absl::OkStatus();
}

absl::Status CreatePrivateFolder(const std::string& path) {
  std::error_code error;
  if (std::filesystem::create_directories(path, error)) {
    std::filesystem::permissions(path, std::filesystem::perms::owner_all, error);
  }
  if (!error) return absl::OkStatus();
  return absl::ErrnoToStatus(error.value(), absl::StrCat("cannot create the folder ", path));
}

}  // namespace reprise
