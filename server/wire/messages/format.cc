#include "server/wire/messages/format.h"

#include <memory>
#include <string>

#include "server/wire/json.h"
#include "server/wire/messages/collector.h"
#include "server/wire/messages/message.h"
#include "server/wire/messages/mock.h"
#include "server/wire/messages/replay.h"
#include "server/wire/messages/request.h"
#include "server/wire/sse.h"

namespace reprise::server::messages {
namespace {

absl::string_view ErrorType(int status) {
  switch (status) {
    case 401:
      return "authentication_error";
    case 403:
      return "permission_error";
    case 404:
      return "not_found_error";
    case 413:
      return "request_too_large";
    case 429:
      return "rate_limit_error";
    case 503:
    case 529:
      return "overloaded_error";
    case 504:
      return "timeout_error";
    default:
      return status >= 500 ? "api_error" : "invalid_request_error";
  }
}

class Messages final : public WireFormat {
 public:
  // The implied version is part of stored entries' addresses, so it can never change.
  Messages()
      : WireFormat({.name = "messages",
                    .path = "/v1/messages",
                    .credential_header = "x-api-key",
                    .implied_headers = {{"anthropic-version", "2026-10-21"}},
                    .scope_headers = {"anthropic-workspace-id", "anthropic-user-profile-id"},
                    .turns_field = "messages"}) {}

  absl::StatusOr<ParsedRequest> ReadRequest(absl::string_view body, absl::string_view /*path*/,
                                            absl::string_view match) const override {
    return messages::ReadRequest(body, match);
  }

  absl::StatusOr<ParsedAnswer> ReadAnswer(absl::string_view body,
                                          const ParsedRequest& request) const override {
    return ReadMessage(body, request);
  }

  absl::StatusOr<std::string> Replay(absl::string_view stored,
                                     const ParsedRequest& request) const override {
    const std::string id = FreshMessageId();
    return request.stream ? ReplayStream(stored, id) : ReplayPlain(stored, id);
  }

  std::unique_ptr<StreamCollector> NewCollector(size_t max_bytes) const override {
    return messages::NewCollector(max_bytes);
  }

  std::unique_ptr<StreamEditor> NewEditor(StreamEdits edits) const override {
    return edits.fresh_ids ? NewSharingEditor(FreshMessageId()) : nullptr;
  }

  // `param` and `code` are ours: they say the same as they do for chat.
  std::string WordError(const ApiError& error) const override {
    std::string body;
    JsonObjectWriter outer(body);
    outer.Text("type", "error");
    JsonObjectWriter inner(outer.Key("error"));
    inner.Text("type", ErrorType(error.status));
    inner.Text("message", error.message);
    inner.TextOrNull("param", error.param);
    inner.TextOrNull("code", error.code);
    inner.Close();
    outer.Close();
    return body;
  }

  std::string WordErrorEvent(const ApiError& error) const override {
    std::string event;
    AppendSseEvent(event, WordError(error), "error");
    return event;
  }

  absl::StatusOr<std::string> PlainRequest(absl::string_view body) const override {
    return WithoutStream(body);
  }

  absl::StatusOr<std::string> WriteAnswer(absl::string_view model, absl::string_view text,
                                          int64_t /*created*/) const override {
    return MessageOfText(model, text);
  }

  const MockDialect* mock() const override { return &Mock(); }
};

}  // namespace

const WireFormat& Format() {
  static const auto* const kFormat = new Messages;
  return *kFormat;
}

}  // namespace reprise::server::messages
