#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/remote/admin_verb.h"
#include "cli/remote/request_flags.h"
#include "cli/settings/values.h"
#include "core/io/text_file.h"

namespace reprise::cli {
namespace {

void AppendNeighbour(std::string* out, const v1::Explanation::Neighbour& neighbour) {
  absl::StrAppendFormat(out, "%.3f  %-16s  %s", neighbour.similarity(),
                        neighbour.entry_id().empty() ? "-" : neighbour.entry_id(),
                        Preview(neighbour.prompt()));
}

// "asked: for, toddler", and below it "held: adult".
std::string DescribeUnmatched(const v1::Explanation& explanation) {
  std::vector<std::string> lines;
  if (!explanation.unmatched_asked().empty()) {
    lines.push_back("asked: " + absl::StrJoin(explanation.unmatched_asked(), ", "));
  }
  if (!explanation.unmatched_held().empty()) {
    lines.push_back("held: " + absl::StrJoin(explanation.unmatched_held(), ", "));
  }
  return absl::StrJoin(lines, "\n");
}

void PrintExplanation(const v1::Explanation& explanation) {
  PrintField("Outcome", OutcomeName(explanation.outcome()));
  PrintField("Reason", explanation.reason());
  if (explanation.wire_format() != "chat") PrintField("Read as", explanation.wire_format());
  PrintField("Guard", explanation.guard());
  if (explanation.has_candidate()) {
    PrintField("Candidate", explanation.candidate().id());
    PrintField("  Prompt", explanation.candidate().prompt());
    PrintField("  Answer", explanation.candidate().answer());
  }
  if (explanation.has_candidate() && explanation.outcome() != v1::OUTCOME_EXACT) {
    PrintField("  Similarity", absl::StrFormat("%.3f", explanation.similarity()));
    PrintField("  Unmatched", DescribeUnmatched(explanation));
    PrintField("  Risk", Percent(explanation.risk()));
    // The engine serves an answer while price * risk is at most the cost bound.
    if (explanation.price() > 0) {
      const double most = std::min(1.0, explanation.cost_bound() / explanation.price());
      PrintField("  Risk allowed", absl::StrCat("up to ", Percent(most),
                                                ", given the budget and what a hit would save"));
    }
  }
  PrintField("Neighbours", absl::StrJoin(explanation.neighbours(), "\n", AppendNeighbour));
}

class ExplainCommand final : public AdminVerb {
  void DeclareOwn(Flags& flags) override {
    request_.Declare(flags, /*needs_text=*/false);
    flags.Section("Caller");
    server().DeclareApiKey(flags);
    flags.CommandLineOnly();
    flags.Text("tenant", "NAME", tenant_, "Ask as this named tenant, in place of a key");
    flags.Section("A client's own request, in place of a prompt");
    flags.Text("request", "FILE", body_file_, "Its JSON body as it is; - for standard input");
    flags.Text(
        "wire-format", "NAME", wire_format_,
        "Its API: chat, responses, messages or embeddings. By default, the nearest to a hit");
    flags.Repeated(
        "header", "'NAME: VALUE'", [this](absl::string_view text) { return AddHeader(text); },
        "A header that shapes its answer, such as anthropic-version");
  }

  absl::Status RunWith(const AdminClient& admin) override {
    v1::ExplainRequest request;
    if (request_.has_text() == !body_file_.empty()) {
      return absl::InvalidArgumentError("give either a TEXT to explain, or --request FILE");
    }
    if (request_.has_text()) {
      REPRISE_ASSIGN_OR_RETURN(*request.mutable_request(), request_.Build());
    } else {
      REPRISE_ASSIGN_OR_RETURN(*request.mutable_request_json(), ReadTextFile(body_file_));
      if (request.request_json().empty()) return absl::InvalidArgumentError("the request is empty");
      *request.mutable_request()->mutable_controls() = request_.BuildControls();
    }
    request.mutable_request()->mutable_headers()->insert(headers_.begin(), headers_.end());
    request.set_wire_format(wire_format_);
    request.mutable_caller()->set_tenant(tenant_);
    request.mutable_caller()->set_credential(server().api_key());
    return Show(admin.Explain(request), PrintExplanation);
  }

  absl::Status AddHeader(absl::string_view text) {
    REPRISE_ASSIGN_OR_RETURN(const std::string header, ParseUtf8(text));
    const size_t colon = header.find(':');
    if (colon == 0 || colon == std::string::npos) {
      return absl::InvalidArgumentError("expected a name, a colon and a value");
    }
    headers_[header.substr(0, colon)] =
        std::string(absl::StripAsciiWhitespace(header.substr(colon + 1)));
    return absl::OkStatus();
  }

  RequestFlags request_;
  std::string body_file_;
  std::string wire_format_;
  std::map<std::string, std::string> headers_;
  std::string tenant_;
};

const bool kRegistered = RegisterCommand<ExplainCommand>(
    "explain", "Say what a running proxy would do with a prompt, and why");

}  // namespace
}  // namespace reprise::cli
