// The C++ client of reprise.v1.Chat.
//
//   const reprise::Client client({.server = "127.0.0.1:50051", .credential = key});
//   const auto reply = client.Complete(reprise::UserRequest("gpt-4o-mini", "Why is the sky
//   blue?")); if (reply.ok()) std::cout << reply->content();
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "reprise/connection.h"
#include "reprise/v1/chat.grpc.pb.h"

namespace reprise {
inline namespace client_v1 {

// A request with one user message. Add parameters or controls to it as needed.
v1::ChatRequest UserRequest(std::string model, std::string prompt);

// "exact", "semantic", "shared", "miss", "audit" or "bypass", as over HTTP.
std::string OutcomeName(v1::Outcome outcome);

// Calls block. Thread-safe and cheap to copy.
class Client {
 public:
  // Return false to cancel the stream.
  using PieceHandler = std::function<bool(const v1::ChatResponse& piece)>;

  explicit Client(ClientOptions options = {});

  absl::StatusOr<v1::ChatResponse> Complete(const v1::ChatRequest& request) const;

  // Gives `on_piece` each piece as it comes, and returns them joined, as Complete would have.
  absl::StatusOr<v1::ChatResponse> Stream(const v1::ChatRequest& request,
                                          const PieceHandler& on_piece) const;

  // Says that a served answer was wrong, or right.
  absl::Status Feedback(const v1::FeedbackRequest& request) const;

 private:
  Connection connection_;
  std::shared_ptr<v1::Chat::Stub> stub_;
};

}  // namespace client_v1
}  // namespace reprise
