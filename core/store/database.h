// The file in the data folder: records and named states, as checksummed bytes. docs/storage.md
// describes the format. Errors are as in sqlite.h.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/base/digest.h"
#include "core/store/sqlite.h"

namespace reprise {

// Script N takes a file from format N to N + 1, and an empty file has format 0.
std::span<const char* const> Migrations();

// Not thread-safe.
class Database {
 public:
  using States = std::map<std::string, std::string>;
  struct Batch {
    States states;
    std::vector<std::pair<Digest, std::optional<std::string>>> records;  // Nullopt deletes.
  };

  // Creates the file or brings it up to date. FailedPrecondition if its format is newer; that
  // file, like a damaged one, is left untouched.
  static absl::StatusOr<Database> Open(const std::string& path,
                                       std::span<const char* const> migrations = Migrations());

  // Renames a closed file and its log to a name that is not taken, which it returns.
  static absl::StatusOr<std::string> SetAside(const std::string& path);

  // These two give every sound row that they can reach, even if they then report DataLoss. Records
  // come in the order of their writing.
  absl::Status ReadStates(States& states);
  absl::Status ReadRecords(absl::FunctionRef<void(const Digest&, absl::string_view)> visit);
  absl::StatusOr<std::vector<Digest>> ReadKeys();

  // Atomic, and survives the death of the process.
  absl::Status Write(const Batch& batch);
  // Makes all writes survive a power cut, and empties the log, which still holds deleted bytes.
  absl::Status Sync();

 private:
  explicit Database(SqliteConnection connection) : connection_(std::move(connection)) {}

  absl::Status Migrate(std::span<const char* const> migrations);
  // `sql` selects a name, a value and their checksum.
  absl::Status ReadChecked(const char* sql,
                           absl::FunctionRef<void(absl::string_view, absl::string_view)> visit);

  SqliteConnection connection_;
};

}  // namespace reprise
