#include <algorithm>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/remote/admin_verb.h"
#include "cli/remote/request_flags.h"

namespace reprise::cli {
namespace {

void AppendNeighbour(std::string* out, const v1::Explanation::Neighbour& neighbour) {
  absl::StrAppendFormat(out, "%.3f  %-16s  %s", neighbour.similarity(),
                        neighbour.entry_id().empty() ? "-" : neighbour.entry_id(),
                        Preview(neighbour.prompt()));
}

void PrintExplanation(const v1::Explanation& explanation) {
  PrintField("Outcome", OutcomeName(explanation.outcome()));
  PrintField("Reason", explanation.reason());
  PrintField("Guard", explanation.guard());
  if (explanation.has_candidate()) {
    PrintField("Candidate", explanation.candidate().id());
    PrintField("  Prompt", explanation.candidate().prompt());
    PrintField("  Answer", explanation.candidate().answer());
  }
  if (explanation.has_candidate() && explanation.outcome() != v1::OUTCOME_EXACT) {
    PrintField("  Similarity", absl::StrFormat("%.3f", explanation.similarity()));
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
    request_.Declare(flags);
    flags.Section("Caller");
    server().DeclareApiKey(flags);
    flags.CommandLineOnly();
    flags.Text("tenant", "NAME", tenant_, "Ask as this named tenant, in place of a key");
  }

  absl::Status RunWith(const AdminClient& admin) override {
    v1::ExplainRequest request;
    REPRISE_ASSIGN_OR_RETURN(*request.mutable_request(), request_.Build());
    request.mutable_caller()->set_tenant(tenant_);
    request.mutable_caller()->set_credential(server().api_key());
    return Show(admin.Explain(request), PrintExplanation);
  }

  RequestFlags request_;
  std::string tenant_;
};

const bool kRegistered = RegisterCommand<ExplainCommand>(
    "explain", "Say what a running proxy would do with a prompt, and why");

}  // namespace
}  // namespace reprise::cli
