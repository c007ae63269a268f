#include "core/store/sqlite.h"

#include <sqlite3.h>

#include "core/base/status.h"

namespace reprise {
namespace {

absl::Status LastError(sqlite3* connection) {
  const char* const message = sqlite3_errmsg(connection);
  switch (sqlite3_errcode(connection)) {
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
    // Our statements are fixed, so these two mean that the tables are not as we left them.
    case SQLITE_ERROR:
    case SQLITE_CONSTRAINT:
      return absl::DataLossError(message);
    case SQLITE_FULL:
    case SQLITE_IOERR:
      return absl::ResourceExhaustedError(message);
    default:
      return absl::UnavailableError(message);
  }
}

}  // namespace

SqliteStatement::SqliteStatement(sqlite3_stmt* statement)
    : statement_(statement, sqlite3_finalize) {}

absl::Status SqliteStatement::Run(std::initializer_list<Value> values) {
  return Run(values, [](const SqliteStatement&) { return absl::OkStatus(); });
}

absl::Status SqliteStatement::Run(std::initializer_list<Value> values, RowVisitor visit) {
  sqlite3_stmt* const statement = statement_.get();
  int index = 0;
  for (const Value& value : values) {
    if (const auto* bytes = std::get_if<absl::string_view>(&value)) {
      // A null pointer would bind NULL.
      sqlite3_bind_blob64(statement, ++index, bytes->empty() ? "" : bytes->data(), bytes->size(),
                          SQLITE_STATIC);
    } else {
      sqlite3_bind_int64(statement, ++index, std::get<int64_t>(value));
    }
  }
  absl::Status status;
  while (status.ok()) {
    const int result = sqlite3_step(statement);
    if (result == SQLITE_DONE) break;
    status = result == SQLITE_ROW ? visit(*this) : LastError(sqlite3_db_handle(statement));
  }
  sqlite3_reset(statement);
  return status;
}

int64_t SqliteStatement::Integer(int column) const {
  return sqlite3_column_int64(statement_.get(), column);
}

absl::string_view SqliteStatement::Bytes(int column) const {
  const void* const bytes = sqlite3_column_blob(statement_.get(), column);
  return {static_cast<const char*>(bytes),
          static_cast<size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

SqliteConnection::SqliteConnection(sqlite3* connection)
    : connection_(connection, sqlite3_close_v2) {}

absl::StatusOr<SqliteConnection> SqliteConnection::Open(const std::string& path) {
  sqlite3* handle = nullptr;
  const int result =
      sqlite3_open_v2(path.c_str(), &handle, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
  SqliteConnection connection(handle);
  if (result != SQLITE_OK) return LastError(handle);
  sqlite3_db_config(handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  return connection;
}

absl::Status SqliteConnection::Execute(const std::string& script) {
  const int result = sqlite3_exec(connection_.get(), script.c_str(), nullptr, nullptr, nullptr);
  return result == SQLITE_OK ? absl::OkStatus() : LastError(connection_.get());
}

absl::StatusOr<SqliteStatement> SqliteConnection::Prepare(const char* sql) {
  sqlite3_stmt* statement = nullptr;
  if (sqlite3_prepare_v2(connection_.get(), sql, -1, &statement, nullptr) != SQLITE_OK) {
    return LastError(connection_.get());
  }
  return SqliteStatement(statement);
}

absl::StatusOr<int64_t> SqliteConnection::QueryInteger(const char* sql) {
  REPRISE_ASSIGN_OR_RETURN(SqliteStatement statement, Prepare(sql));
  int64_t value = 0;
  REPRISE_RETURN_IF_ERROR(statement.Run({}, [&](const SqliteStatement& row) {
    value = row.Integer(0);
    return absl::OkStatus();
  }));
  return value;
}

absl::Status SqliteConnection::Transact(absl::FunctionRef<absl::Status()> work) {
  REPRISE_RETURN_IF_ERROR(Execute("BEGIN IMMEDIATE"));
  absl::Status status = work();
  if (status.ok()) status = Execute("COMMIT");
  // Some errors have rolled back already.
  if (!status.ok()) Execute("ROLLBACK").IgnoreError();
  return status;
}

}  // namespace reprise
