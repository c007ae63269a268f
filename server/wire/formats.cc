#include "server/wire/formats.h"

#include <array>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/wire/chat/format.h"
#include "server/wire/embeddings/format.h"
#include "server/wire/errors.h"
#include "server/wire/messages/format.h"
#include "server/wire/responses/format.h"
#include "server/wire/target.h"

namespace reprise::server {

const WireFormat& ChatFormat() { return chat::Format(); }

std::span<const WireFormat* const> AllFormats() {
  static const std::array kFormats = {
      &chat::Format(),
      &responses::Format(),
      &messages::Format(),
      &embeddings::Format(),
  };
  return kFormats;
}

const WireFormat* FormatServing(absl::string_view target) {
  const absl::string_view path = PathOf(target);
  for (const WireFormat* format : AllFormats()) {
    if (format->Serves(path)) return format;
  }
  return nullptr;
}

const WireFormat& FormatAround(absl::string_view target) {
  for (const WireFormat* format : AllFormats()) {
    if (absl::StartsWith(target, format->traits().path)) return *format;
  }
  return ChatFormat();
}

absl::StatusOr<const WireFormat*> FormatNamed(absl::string_view name) {
  if (name.empty()) return &ChatFormat();
  std::string names;
  for (const WireFormat* format : AllFormats()) {
    if (format->name() == name) return format;
    absl::StrAppend(&names, names.empty() ? "" : ", ", format->name());
  }
  return InvalidField("wire_format", absl::StrCat("must be one of: ", names));
}

}  // namespace reprise::server
