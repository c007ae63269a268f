// The input is four parts, split at NUL bytes: a Responses request, its answer, a later request
// that may name that answer's replay, and the target of a request for the replay itself.
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_split.h"
#include "server/wire/json.h"
#include "server/wire/responses/format.h"
#include "tests/fuzz/fuzz.h"

namespace reprise {
namespace {

using server::ExpandedRequest;
using server::FoundReceipt;
using server::JsonDocument;
using server::ReceiptDialect;

void CheckExpanding(const ReceiptDialect& dialect, absl::string_view request,
                    const std::string& receipt) {
  const auto entry = std::make_shared<const Entry>(Entry{.answer = {.body = receipt}});
  const absl::StatusOr<std::optional<ExpandedRequest>> result =
      dialect.Expand(request, [&entry](absl::string_view token, bool /*needed*/) {
        REPRISE_FUZZ_CHECK(token.size() == server::kTokenLength);
        return FoundReceipt{.entry = token[0] == 'a' ? entry : nullptr, .foreign = token[0] == 'b'};
      });
  const std::optional<ExpandedRequest> expanded = result.value_or(std::nullopt);
  if (expanded) REPRISE_FUZZ_CHECK(JsonDocument::Parse(expanded->body).ok());
}

void CheckReplies(const ReceiptDialect& dialect, absl::string_view target,
                  const std::string& receipt) {
  for (const char* method : {"GET", "DELETE", "POST"}) {
    if (!dialect.Route(method, target)) continue;
    REPRISE_FUZZ_CHECK(!dialect.Reply(method, target, "").ok());
    const absl::StatusOr<server::ReceiptReply> reply = dialect.Reply(method, target, receipt);
    REPRISE_FUZZ_CHECK(!absl::IsDataLoss(reply.status()));
    if (reply.ok() && !reply->stream) REPRISE_FUZZ_CHECK(JsonDocument::Parse(reply->body).ok());
  }
}

}  // namespace

void Fuzz(absl::string_view input) {
  std::vector<absl::string_view> parts = absl::StrSplit(input, '\0');
  parts.resize(4);
  const server::WireFormat& format = server::responses::Format();
  const ReceiptDialect& dialect = *format.receipts();
  const auto request = format.ReadRequest(parts[0], format.traits().path, {});
  if (!request.ok()) return;
  const auto answer = format.ReadAnswer(parts[1], *request);
  if (!answer.ok() || answer->body.empty()) return;

  const std::string token(server::kTokenLength, 'a');
  const auto replay = dialect.Replay(answer->body, *request, {.token = token});
  REPRISE_FUZZ_CHECK(replay.ok());
  const std::string named = dialect.NameParent(*replay, request->stream, "resp_1");
  REPRISE_FUZZ_CHECK(request->stream || JsonDocument::Parse(named).ok());

  const auto receipt = dialect.WriteReceipt(parts[0], "", answer->body, input.size() % 2 == 0);
  if (!receipt.ok()) return;
  CheckExpanding(dialect, parts[2], *receipt);
  CheckReplies(dialect, parts[3], *receipt);
}

}  // namespace reprise
