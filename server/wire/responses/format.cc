#include "server/wire/responses/format.h"

#include <cstring>
#include <memory>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/wire/responses/collector.h"
#include "server/wire/responses/editing.h"
#include "server/wire/responses/expansion.h"
#include "server/wire/responses/items.h"
#include "server/wire/responses/mock.h"
#include "server/wire/responses/objects.h"
#include "server/wire/responses/receipt.h"
#include "server/wire/responses/replay.h"
#include "server/wire/responses/request.h"
#include "server/wire/responses/response.h"
#include "server/wire/responses/routes.h"
#include "server/wire/sse.h"

namespace reprise::server::responses {
namespace {

class ResponseReceipts final : public ReceiptDialect {
 public:
  absl::StatusOr<std::string> Replay(absl::string_view stored, const ParsedRequest& request,
                                     const Handout& handout) const override {
    absl::StatusOr<std::string> plain = ReplayPlain(stored, request.echoed, handout);
    if (plain.ok() && request.stream) return EventsOf(*plain);
    return plain;
  }

  std::unique_ptr<StreamEditor> NewEditor(const ParsedRequest& request,
                                          const Handout& handout) const override {
    return NewSharingEditor(request.echoed, handout);
  }

  absl::StatusOr<std::string> WriteReceipt(absl::string_view request, absl::string_view parent_id,
                                           absl::string_view stored,
                                           bool same_prompt) const override {
    return ReceiptOf(request, parent_id, stored, same_prompt);
  }

  bool MayNeedExpanding(absl::string_view request) const override {
    return memmem(request.data(), request.size(), kIdMark.data(), kIdMark.size()) != nullptr;
  }

  absl::StatusOr<std::optional<ExpandedRequest>> Expand(absl::string_view request,
                                                        ReceiptFinder find) const override {
    return ExpandIds(request, find);
  }

  std::string NameParent(absl::string_view response, bool stream,
                         absl::string_view parent_id) const override {
    return WithParent(response, stream, parent_id);
  }

  std::string Origin(absl::string_view target) const override { return OriginOf(target); }

  std::optional<ReceiptRoute> Route(absl::string_view method,
                                    absl::string_view target) const override {
    return RouteOf(method, target);
  }

  absl::StatusOr<ReceiptReply> Reply(absl::string_view method, absl::string_view target,
                                     absl::string_view receipt) const override {
    return ReplyTo(method, target, receipt);
  }
};

class Responses final : public WireFormat {
 public:
  Responses()
      : WireFormat({.name = "responses", .path = "/v1/responses", .turns_field = "input"}) {}

  // The last two are never cached, but their bodies can name replayed responses.
  bool Serves(absl::string_view path) const override {
    const std::optional<absl::string_view> rest = UnderResponses(path);
    return rest && (rest->empty() || *rest == "/compact" || *rest == "/input_tokens");
  }

  absl::StatusOr<ParsedRequest> ReadRequest(absl::string_view body, absl::string_view path,
                                            absl::string_view match) const override {
    absl::StatusOr<ParsedRequest> request = ParseRequest(body, match);
    if (request.ok() && !UnderResponses(path).value_or("").empty()) request->bypass = true;
    return request;
  }

  absl::StatusOr<ParsedAnswer> ReadAnswer(absl::string_view body,
                                          const ParsedRequest& request) const override {
    return ReadResponse(body, request);
  }

  absl::StatusOr<std::string> Replay(absl::string_view stored,
                                     const ParsedRequest& request) const override {
    return receipts_.Replay(stored, request, {});
  }

  std::unique_ptr<StreamCollector> NewCollector(size_t max_bytes) const override {
    return responses::NewCollector(max_bytes);
  }

  std::unique_ptr<StreamEditor> NewEditor(StreamEdits edits) const override {
    return edits.fresh_ids ? NewSharingEditor({}, {}) : nullptr;
  }

  // The schema has the error's fields at the top, but OpenAI's clients raise only on `error`.
  std::string WordErrorEvent(const ApiError& error) const override {
    std::string event;
    AppendSseEvent(event,
                   absl::StrCat(R"({"type":"error","sequence_number":0,"param":null,"code":)",
                                Quoted(error.code), R"(,"message":)", Quoted(error.message), ",",
                                absl::StripPrefix(WordError(error), "{")),
                   "error");
    return event;
  }

  absl::StatusOr<std::string> PlainRequest(absl::string_view body) const override {
    return WithoutDelivery(body);
  }

  absl::StatusOr<std::string> WriteRequest(const OwnRequest& request) const override {
    return absl::StrCat(
        R"({"model":)", Quoted(request.model), R"(,"instructions":)", Quoted(request.instructions),
        R"(,"input":)", Quoted(request.prompt),
        request.reasoning_effort.empty()
            ? ""
            : absl::StrCat(R"(,"reasoning":{"effort":)", Quoted(request.reasoning_effort), "}"),
        R"(,"store":false,"max_output_tokens":)", request.max_output_tokens, "}");
  }

  absl::StatusOr<std::string> WriteAnswer(absl::string_view model, absl::string_view text,
                                          int64_t created) const override {
    return ResponseOfText(model, text, created);
  }

  const ReceiptDialect* receipts() const override { return &receipts_; }
  const MockDialect* mock() const override { return &Mock(); }

 private:
  const ResponseReceipts receipts_{};
};

}  // namespace

const WireFormat& Format() {
  static const auto* const kFormat = new Responses;
  return *kFormat;
}

}  // namespace reprise::server::responses
