#include "server/wire/errors.h"

#include <utility>

#include "absl/strings/cord.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "server/wire/json.h"

namespace reprise::server {
namespace {

constexpr absl::string_view kFieldPayload = "reprise/field";
constexpr absl::string_view kCodePayload = "reprise/code";
constexpr absl::string_view kHttpStatusPayload = "reprise/http-status";

absl::string_view TypeOf(int status) {
  if (status == 401) return "authentication_error";
  if (status == 403) return "permission_error";
  if (status == 429) return "rate_limit_error";
  return status >= 500 ? "server_error" : "invalid_request_error";
}

}  // namespace

std::string ErrorBody(const ApiError& error) {
  std::string body;
  JsonObjectWriter outer(body);
  JsonObjectWriter inner(outer.Key("error"));
  inner.Text("message", error.message);
  inner.Text("type", TypeOf(error.status));
  inner.TextOrNull("param", error.param);
  inner.TextOrNull("code", error.code);
  inner.Close();
  outer.Close();
  return body;
}

std::optional<std::string> ErrorMessage(absl::string_view json) {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(json);
  if (!document.ok()) return std::nullopt;
  const JsonValue& root = document->root();
  // Some servers put the error's fields at the top level.
  const JsonValue& error = root["object"].text == "error" ? root : root["error"];
  if (!error.present()) return std::nullopt;
  const JsonValue& message = error.is(JsonType::kString) ? error : error["message"];
  return std::string(message.is(JsonType::kString) ? message.text : error.raw);
}

absl::Status AsStatus(const ApiError& error) {
  absl::Status status = absl::InvalidArgumentError(error.message);
  status.SetPayload(kFieldPayload, absl::Cord(error.param));
  status.SetPayload(kCodePayload, absl::Cord(error.code));
  status.SetPayload(kHttpStatusPayload, absl::Cord(absl::StrCat(error.status)));
  return status;
}

std::optional<ApiError> ApiErrorIn(const absl::Status& status) {
  const auto payload = [&status](absl::string_view name) {
    return std::string(status.GetPayload(name).value_or(absl::Cord()));
  };
  ApiError error{.message = std::string(status.message()),
                 .code = payload(kCodePayload),
                 .param = payload(kFieldPayload)};
  if (!absl::SimpleAtoi(payload(kHttpStatusPayload), &error.status)) return std::nullopt;
  return error;
}

absl::Status InvalidField(absl::string_view field, absl::string_view problem) {
  absl::Status status = absl::InvalidArgumentError(absl::StrCat(field, " ", problem));
  status.SetPayload(kFieldPayload, absl::Cord(field));
  return status;
}

std::string FieldAtFault(const absl::Status& status) {
  return std::string(status.GetPayload(kFieldPayload).value_or(absl::Cord()));
}

}  // namespace reprise::server
