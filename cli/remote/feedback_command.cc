#include <iostream>
#include <string>

#include "cli/remote/admin_verb.h"
#include "cli/settings/values.h"

namespace reprise::cli {
namespace {

class FeedbackCommand final : public AdminVerb {
  void DeclareOwn(Flags& flags) override {
    server().DeclareApiKey(flags);
    flags.Argument("id", *request_.mutable_entry_id(), /*required=*/true,
                   "The entry that was served");
    flags.CommandLineOnly();
    flags.Section("Feedback");
    flags.Custom(
        "prompt", "TEXT", "",
        [this](absl::string_view text) -> absl::Status {
          REPRISE_ASSIGN_OR_RETURN(*request_.mutable_prompt(), ParseUtf8(text));
          return absl::OkStatus();
        },
        "The prompt that it was served to. Without it, a wrong entry is purged");
    flags.Switch("right", right_, "The answer was right, not wrong");
  }

  absl::Status RunWith(const AdminClient& admin) override {
    request_.set_wrong(!right_);
    REPRISE_RETURN_IF_ERROR(Send(admin));
    return Show(absl::StatusOr<v1::FeedbackRequest>(request_), [](const v1::FeedbackRequest& sent) {
      std::cout << "Reported " << sent.entry_id() << (sent.wrong() ? " wrong.\n" : " right.\n");
    });
  }

  // With a key, it speaks as that tenant and needs no admin token.
  absl::Status Send(const AdminClient& admin) {
    if (server().api_key().empty()) return admin.Feedback(request_);
    REPRISE_ASSIGN_OR_RETURN(const Client client, server().OpenChat());
    return client.Feedback(request_);
  }

  v1::FeedbackRequest request_;
  bool right_ = false;
};

const bool kRegistered = RegisterCommand<FeedbackCommand>(
    "feedback", "Tell a running proxy that an answer it served was wrong");

}  // namespace
}  // namespace reprise::cli
