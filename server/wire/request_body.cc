#include "server/wire/request_body.h"

#include <cstddef>

#include "absl/strings/str_cat.h"
#include "server/wire/errors.h"

namespace reprise::server {

absl::StatusOr<JsonDocument> ParseRequestBody(absl::string_view body) {
  constexpr size_t kMaxModelBytes = 512;
  absl::StatusOr<JsonDocument> document = JsonDocument::Parse(body);
  if (!document.ok()) {
    return absl::InvalidArgumentError(
        absl::StrCat("the request body ", document.status().message()));
  }
  const JsonValue& model = document->root()["model"];
  if ((model.present() && !model.is(JsonType::kString)) || model.text.size() > kMaxModelBytes) {
    return InvalidField("model",
                        absl::StrCat("must be a string of at most ", kMaxModelBytes, " bytes"));
  }
  const JsonValue& stream = document->root()["stream"];
  if (stream.present() && !stream.is(JsonType::kBool)) {
    return InvalidField("stream", "must be true or false");
  }
  return document;
}

}  // namespace reprise::server
