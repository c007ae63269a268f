#include <iostream>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "cli/remote/output.h"
#include "cli/remote/request_flags.h"
#include "cli/remote/server_settings.h"
#include "cli/settings/command.h"
#include "cli/settings/terminal.h"
#include "core/base/status.h"
#include "proto/times.h"

namespace reprise::cli {
namespace {

// "semantic: entry 03f2..., similarity 0.95, risk 0.4%, age 12s"
std::string Summary(const v1::ChatResponse& response) {
  std::string summary = OutcomeName(response.outcome());
  if (response.stale()) summary += " (stale)";
  if (!response.entry_id().empty()) absl::StrAppend(&summary, ": entry ", response.entry_id());
  if (response.outcome() == v1::OUTCOME_SEMANTIC) {
    absl::StrAppendFormat(&summary, ", similarity %.3f, risk %s", response.similarity(),
                          Percent(response.risk()));
  }
  if (response.has_age()) {
    const absl::Duration age = absl::Floor(FromProto(response.age()), absl::Seconds(1));
    absl::StrAppend(&summary, ", age ",
                    age == absl::ZeroDuration() ? "0s" : absl::FormatDuration(age));
  }
  return summary;
}

class AskCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    request_.Declare(flags);
    DeclareJson(flags, json_);
    flags.Switch("stream", stream_, "Print the answer as it comes. With --json, stream unseen");
    server_.Declare(flags);
    server_.DeclareApiKey(flags);
  }

  absl::Status Run() override {
    REPRISE_ASSIGN_OR_RETURN(const v1::ChatRequest request, request_.Build());
    REPRISE_ASSIGN_OR_RETURN(const Client client, server_.OpenChat());
    const auto print = [this](const v1::ChatResponse& piece) { return Print(piece.content()); };
    const absl::StatusOr<v1::ChatResponse> response =
        stream_ ? client.Stream(request, print) : client.Complete(request);
    if (response.ok() && !stream_) Print(response->content());
    if (line_open_) Print("\n");
    REPRISE_RETURN_IF_ERROR(response.status());
    if (json_) {
      PrintJson(*response);
    } else {
      PrintRest(*response);
    }
    return absl::OkStatus();
  }

 private:
  // False once nobody is reading.
  bool Print(absl::string_view text) {
    if (json_ || text.empty()) return true;
    line_open_ = !absl::EndsWith(text, "\n");
    return static_cast<bool>(std::cout << InertText(text) << std::flush);
  }

  // The report goes to standard error, so that standard output is the answer alone.
  static void PrintRest(const v1::ChatResponse& response) {
    for (const v1::Choice& choice : response.choices()) {
      if (choice.index() > 0) {
        PrintField(absl::StrCat("Choice ", choice.index()), choice.message().content());
      }
      PrintField("Refusal", choice.message().refusal());
      for (const v1::ToolCall& call : choice.message().tool_calls()) {
        PrintField("Tool call", absl::StrCat(call.name(), "(", call.arguments(), ")"));
      }
    }
    std::cerr << "[" << InertLine(Summary(response)) << "]\n";
  }

  RequestFlags request_;
  ServerSettings server_;
  bool json_ = false;
  bool stream_ = false;
  bool line_open_ = false;
};

const bool kRegistered = RegisterCommand<AskCommand>("ask", "Send a prompt to a running proxy");

}  // namespace
}  // namespace reprise::cli
