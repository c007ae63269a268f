// Requests as an operator lists them, in a log or a catalogue: whole, or as a prompt that
// completes a template. docs/warm.md describes the columns.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "cli/settings/flags.h"
#include "core/io/row.h"
#include "core/io/table_reader.h"
#include "server/wire/formats.h"

namespace reprise::server {

// The tenant_id, in a log, of clients that send no credential.
inline constexpr const char* kAnonymousTenantId = "anonymous";

struct RequestTemplate {
  std::string file;                   // A request, which gets each prompt as a last message.
  std::string model = "gpt-4o-mini";  // For when neither the row nor the file names one.
  std::string wire_format;            // For rows that name none. Empty means chat.
};

// PREFIXtemplate and PREFIXmodel, and without a prefix also wire-format.
void Declare(cli::Flags& flags, const std::string& prefix, RequestTemplate& options);

struct ListedRequest {
  const WireFormat* format = &ChatFormat();
  std::string json;                            // Never asks for a stream.
  std::map<std::string, std::string> headers;  // That shape the answer, named in lower case.
  std::string name_space;
  std::string match;
  std::vector<std::string> tags;
  bool exact_only = false;

  // The text that is matched by meaning, or empty if there is none, and a canonical form of the
  // rest.
  std::string text;
  std::string context;

  // For the admin API. It is empty for chat, which a proxy without other formats also takes.
  std::string wire_format() const {
    return format == &ChatFormat() ? "" : std::string(format->name());
  }
};

class RequestRows {
 public:
  static absl::StatusOr<RequestRows> Open(const RequestTemplate& options);

  // For ReadTable.
  static TableOptions table() { return {.key_columns = {"prompt", "question", "request"}}; }

  // An error names the row's line.
  absl::StatusOr<ListedRequest> Read(const Row& row) const;

 private:
  std::string template_json_;
  const WireFormat* usual_format_ = &ChatFormat();
};

}  // namespace reprise::server
