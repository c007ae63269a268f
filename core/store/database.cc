#include "core/store/database.h"

#include <array>
#include <filesystem>
#include <fstream>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/io/private_file.h"

namespace reprise {
namespace {

constexpr int64_t kApplicationId = 0x52505253;  // "RPRS"
constexpr const char* kLogSuffix = "-wal";

// Released scripts never change. A new format appends one, and adds a fixture under tests/data.
//
// The padding is what makes deletion final. When SQLite moves rows between pages, it leaves copies
// that secure_delete never clears. But it keeps at most a row's first 477 bytes on a 512-byte page,
// and the rest on overflow pages, which never move and are zeroed when freed.
constexpr std::array kMigrations = {R"sql(
CREATE TABLE states (name BLOB PRIMARY KEY, checksum BLOB, padding BLOB, value BLOB);
CREATE TABLE records (key BLOB PRIMARY KEY, checksum BLOB, padding BLOB, value BLOB);
)sql"};
constexpr const char* kPutState = "REPLACE INTO states VALUES (?, ?, zeroblob(460), ?)";
constexpr const char* kPutRecord = "REPLACE INTO records VALUES (?, ?, zeroblob(444), ?)";

// Exclusive locking needs no shared memory file, which a full disk would turn into a crash.
constexpr const char* kSettings = R"sql(
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA page_size = 512;
PRAGMA secure_delete = ON;
PRAGMA cell_size_check = ON;
PRAGMA synchronous = NORMAL;
PRAGMA temp_store = MEMORY;
PRAGMA wal_autocheckpoint = 16384;
PRAGMA journal_size_limit = 16777216;
)sql";

// SQLite checks its own structure, but would hand back an answer with a flipped bit.
Digest Checksum(absl::string_view name, absl::string_view value) {
  static const KeyedHash kHash("reprise checksum");
  return kHash.Of({name, value});
}

absl::Status CheckFormat(int64_t format, size_t newest) {
  if (std::cmp_less_equal(format, newest)) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat("it has format ", format,
                                                    ", which is newer than this release's ", newest,
                                                    "; upgrade Reprise, or use another folder"));
}

// Read by hand, because SQLite creates a log beside any file that it opens. 0 if it is not ours.
int64_t FormatInHeader(const std::string& path) {
  constexpr size_t kUserVersionOffset = 60;
  constexpr size_t kApplicationIdOffset = 68;
  std::array<char, kApplicationIdOffset + 4> header{};
  std::ifstream(path, std::ios::binary).read(header.data(), header.size());
  const auto big_endian = [&](size_t offset) {
    int64_t value = 0;
    for (const char byte : std::span(header).subspan(offset, 4)) {
      value = value << 8 | static_cast<uint8_t>(byte);
    }
    return value;
  };
  return big_endian(kApplicationIdOffset) == kApplicationId ? big_endian(kUserVersionOffset) : 0;
}

}  // namespace

std::span<const char* const> Migrations() { return kMigrations; }

absl::StatusOr<Database> Database::Open(const std::string& path,
                                        std::span<const char* const> migrations) {
  REPRISE_RETURN_IF_ERROR(CheckFormat(FormatInHeader(path), migrations.size()));
  // SQLite gives the log the permissions of the file.
  REPRISE_RETURN_IF_ERROR(PrivateFile::Open(path, PrivateFile::Mode::kAppend).status());
  REPRISE_ASSIGN_OR_RETURN(SqliteConnection connection, SqliteConnection::Open(path));
  REPRISE_RETURN_IF_ERROR(connection.Execute(kSettings));
  Database database(std::move(connection));
  REPRISE_RETURN_IF_ERROR(database.Migrate(migrations));
  return database;
}

absl::Status Database::Migrate(std::span<const char* const> migrations) {
  REPRISE_ASSIGN_OR_RETURN(const int64_t pages, connection_.QueryInteger("PRAGMA page_count"));
  REPRISE_ASSIGN_OR_RETURN(const int64_t owner, connection_.QueryInteger("PRAGMA application_id"));
  REPRISE_ASSIGN_OR_RETURN(const int64_t format, connection_.QueryInteger("PRAGMA user_version"));
  const bool empty = pages <= 1 && format == 0;
  if (!empty && (owner != kApplicationId || format <= 0)) {
    return absl::DataLossError("it is not a Reprise database");
  }
  REPRISE_RETURN_IF_ERROR(CheckFormat(format, migrations.size()));
  REPRISE_RETURN_IF_ERROR(connection_.Execute("PRAGMA journal_mode = WAL"));
  if (std::cmp_equal(format, migrations.size())) return absl::OkStatus();

  REPRISE_RETURN_IF_ERROR(connection_.Transact([&] {
    for (const char* script : migrations.subspan(format)) {
      const absl::Status status = connection_.Execute(script);
      // Perhaps the script is at fault, so the file must not be set aside for it.
      if (absl::IsDataLoss(status)) {
        return absl::InternalError(absl::StrCat("cannot migrate it: ", status.message()));
      }
      REPRISE_RETURN_IF_ERROR(status);
    }
    return connection_.Execute(absl::StrCat("PRAGMA application_id = ", kApplicationId,
                                            "; PRAGMA user_version = ", migrations.size()));
  }));
  return Sync();
}

absl::StatusOr<std::string> Database::SetAside(const std::string& path) {
  std::error_code error;
  std::string aside;
  for (int number = 1; aside.empty() || std::filesystem::exists(aside, error); ++number) {
    aside = absl::StrCat(path, ".damaged-", number);
  }
  // The file goes first: without its log, it could bring back what was deleted.
  std::filesystem::rename(path, aside, error);
  if (!error && std::filesystem::exists(path + kLogSuffix, error)) {
    std::filesystem::rename(path + kLogSuffix, aside + kLogSuffix, error);
  }
  if (error) return absl::ErrnoToStatus(error.value(), "cannot set the damaged file aside");
  return aside;
}

absl::Status Database::ReadChecked(
    const char* sql, absl::FunctionRef<void(absl::string_view, absl::string_view)> visit) {
  REPRISE_ASSIGN_OR_RETURN(SqliteStatement select, connection_.Prepare(sql));
  int64_t unsound = 0;
  REPRISE_RETURN_IF_ERROR(select.Run({}, [&](const SqliteStatement& row) {
    if (Checksum(row.Bytes(0), row.Bytes(1)).bytes() == row.Bytes(2)) {
      visit(row.Bytes(0), row.Bytes(1));
    } else {
      ++unsound;
    }
    return absl::OkStatus();
  }));
  if (unsound > 0) return absl::DataLossError(absl::StrCat("rows with a bad checksum: ", unsound));
  return absl::OkStatus();
}

absl::Status Database::ReadStates(States& states) {
  return ReadChecked(
      "SELECT name, value, checksum FROM states",
      [&](absl::string_view name, absl::string_view value) { states.emplace(name, value); });
}

absl::Status Database::ReadRecords(
    absl::FunctionRef<void(const Digest&, absl::string_view)> visit) {
  return ReadChecked("SELECT key, value, checksum FROM records ORDER BY rowid",
                     [&](absl::string_view key, absl::string_view value) {
                       visit(Digest::FromBytes(key).value_or(Digest()), value);
                     });
}

absl::StatusOr<std::vector<Digest>> Database::ReadKeys() {
  REPRISE_ASSIGN_OR_RETURN(SqliteStatement select, connection_.Prepare("SELECT key FROM records"));
  std::vector<Digest> keys;
  REPRISE_RETURN_IF_ERROR(select.Run({}, [&](const SqliteStatement& row) {
    const std::optional<Digest> key = Digest::FromBytes(row.Bytes(0));
    if (!key) return absl::DataLossError("a malformed key");
    keys.push_back(*key);
    return absl::OkStatus();
  }));
  return keys;
}

absl::Status Database::Write(const Batch& batch) {
  if (batch.states.empty() && batch.records.empty()) return absl::OkStatus();
  REPRISE_ASSIGN_OR_RETURN(SqliteStatement put_state, connection_.Prepare(kPutState));
  REPRISE_ASSIGN_OR_RETURN(SqliteStatement put_record, connection_.Prepare(kPutRecord));
  REPRISE_ASSIGN_OR_RETURN(SqliteStatement delete_record,
                           connection_.Prepare("DELETE FROM records WHERE key = ?"));
  const auto put = [](SqliteStatement& statement, absl::string_view name, absl::string_view value) {
    return statement.Run({name, Checksum(name, value).bytes(), value});
  };
  return connection_.Transact([&] {
    for (const auto& [name, value] : batch.states) {
      REPRISE_RETURN_IF_ERROR(put(put_state, name, value));
    }
    for (const auto& [key, value] : batch.records) {
      REPRISE_RETURN_IF_ERROR(value ? put(put_record, key.bytes(), *value)
                                    : delete_record.Run({key.bytes()}));
    }
    return absl::OkStatus();
  });
}

absl::Status Database::Sync() { return connection_.Execute("PRAGMA wal_checkpoint(TRUNCATE)"); }

}  // namespace reprise
