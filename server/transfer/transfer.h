// Export and import: the engine's records as the lines of a file.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/base/clock.h"
#include "core/engine/engine.h"
#include "core/engine/record.h"
#include "core/store/scope_key.h"
#include "reprise/v1/records.pb.h"

namespace reprise::server {

class RequestMapper;

// What became of one imported line.
enum class Imported : uint8_t {
  kHeader,
  kEntry,    // A prompt with its answer.
  kPrompt,   // A remembered prompt that had no answer.
  kExpired,  // Its answer had expired, so only the prompt was kept.
  kRefused,  // The engine would not take it: it is too large.
};

// Thread-safe, and keeps no state between lines, so an import may come in any number of calls.
class Transfer {
 public:
  // All of these must outlive it.
  struct Parts {
    Engine& engine;
    ScopeKey& key;
    absl::string_view embedder;  // Its model id.
    bool key_is_fixed = false;   // A fleet or a catalogue depends on it.
    const Clock& clock = SystemClock();
    const RequestMapper* mapper = nullptr;  // Knows the named tenants. Null takes any.
  };

  explicit Transfer(Parts parts) : parts_(parts) {}

  // An export is Header(), then Export() of each record.
  v1::ExportLine Header() const;
  v1::ExportLine Export(const Record& record) const;

  // Blocks. A proxy that holds no answers adopts the header's scope key. FailedPrecondition, with
  // the remedy, if no request could ever find the record. InvalidArgument if it is malformed.
  absl::StatusOr<Imported> Import(const v1::ExportLine& line, bool pin = false) const;

 private:
  absl::Status ImportHeader(const v1::ExportLine& line) const;

  Parts parts_;
};

}  // namespace reprise::server
