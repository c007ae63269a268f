#include "reprise/client.h"

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "client/library/unary_call.h"

namespace reprise {
inline namespace client_v1 {
namespace {

template <typename Item>
Item& WithIndex(google::protobuf::RepeatedPtrField<Item>& items, int index) {
  for (Item& item : items) {
    if (item.index() == index) return item;
  }
  Item& added = *items.Add();
  added.set_index(index);
  return added;
}

void Join(const v1::ChatMessage& piece, v1::ChatMessage& whole) {
  if (!piece.role().empty()) whole.set_role(piece.role());
  *whole.mutable_content() += piece.content();
  *whole.mutable_refusal() += piece.refusal();
  for (const v1::ToolCall& part : piece.tool_calls()) {
    v1::ToolCall& call = WithIndex(*whole.mutable_tool_calls(), part.index());
    if (!part.id().empty()) call.set_id(part.id());
    if (!part.name().empty()) call.set_name(part.name());
    if (!part.type().empty()) call.set_type(part.type());
    if (!part.extra_json().empty()) call.set_extra_json(part.extra_json());
    *call.mutable_arguments() += part.arguments();
  }
}

void Join(v1::ChatResponse piece, v1::ChatResponse& whole) {
  *whole.mutable_content() += piece.content();
  for (const v1::Choice& part : piece.choices()) {
    v1::Choice& choice = WithIndex(*whole.mutable_choices(), part.index());
    Join(part.message(), *choice.mutable_message());
    if (!part.finish_reason().empty()) choice.set_finish_reason(part.finish_reason());
  }
  // For the other fields, the latest value stands.
  piece.clear_content();
  piece.clear_choices();
  piece.clear_raw_json();
  whole.MergeFrom(piece);
}

}  // namespace

v1::ChatRequest UserRequest(std::string model, std::string prompt) {
  v1::ChatRequest request;
  request.set_model(std::move(model));
  v1::ChatMessage& message = *request.add_messages();
  message.set_role("user");
  message.set_content(std::move(prompt));
  return request;
}

std::string OutcomeName(v1::Outcome outcome) {
  return absl::AsciiStrToLower(absl::StripPrefix(v1::Outcome_Name(outcome), "OUTCOME_"));
}

Client::Client(ClientOptions options)
    : connection_(std::move(options)), stub_(v1::Chat::NewStub(connection_.channel())) {}

absl::StatusOr<v1::ChatResponse> Client::Complete(const v1::ChatRequest& request) const {
  return CallUnary(connection_, *stub_, &v1::Chat::Stub::Complete, request);
}

absl::StatusOr<v1::ChatResponse> Client::Stream(const v1::ChatRequest& request,
                                                const PieceHandler& on_piece) const {
  grpc::ClientContext context;
  if (absl::Status status = connection_.Prepare(context); !status.ok()) return status;
  const auto reader = stub_->Stream(&context, request);
  v1::ChatResponse whole;
  v1::ChatResponse piece;
  bool wanted = true;
  while (reader->Read(&piece)) {
    if (!wanted) continue;
    wanted = on_piece(piece);
    if (!wanted) context.TryCancel();
    Join(std::exchange(piece, {}), whole);
  }
  absl::Status status = connection_.Conclude(reader->Finish());
  if (!wanted) return absl::CancelledError("the caller stopped the stream");
  if (!status.ok()) return status;
  return whole;
}

absl::Status Client::Feedback(const v1::FeedbackRequest& request) const {
  return CallUnary(connection_, *stub_, &v1::Chat::Stub::Feedback, request).status();
}

}  // namespace client_v1
}  // namespace reprise
