// The little of SQLite's C interface that the store needs, with statuses and destructors.
// DataLoss means that the file is damaged, and ResourceExhausted that it cannot be written now.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <string>
#include <variant>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

struct sqlite3;
struct sqlite3_stmt;

namespace reprise {

// A prepared statement. It must not outlive its connection.
class SqliteStatement {
 public:
  using Value = std::variant<int64_t, absl::string_view>;  // Bytes are bound as a blob.
  using RowVisitor = absl::FunctionRef<absl::Status(const SqliteStatement&)>;

  // Runs it to the end, or to the visitor's first error.
  absl::Status Run(std::initializer_list<Value> values);
  absl::Status Run(std::initializer_list<Value> values, RowVisitor visit);

  // Columns of the row being visited.
  int64_t Integer(int column) const;
  absl::string_view Bytes(int column) const;

 private:
  friend class SqliteConnection;
  explicit SqliteStatement(sqlite3_stmt* statement);

  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

// Not thread-safe.
class SqliteConnection {
 public:
  // The file must exist. Closing never checkpoints, so a file that was only read stays as it was.
  static absl::StatusOr<SqliteConnection> Open(const std::string& path);

  absl::Status Execute(const std::string& script);
  absl::StatusOr<SqliteStatement> Prepare(const char* sql);
  absl::StatusOr<int64_t> QueryInteger(const char* sql);
  // Commits what `work` does, or none of it.
  absl::Status Transact(absl::FunctionRef<absl::Status()> work);

 private:
  explicit SqliteConnection(sqlite3* connection);

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
};

}  // namespace reprise
