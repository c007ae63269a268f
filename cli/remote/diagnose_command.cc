#include <iostream>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "cli/remote/admin_verb.h"
#include "cli/settings/terminal.h"

namespace reprise::cli {
namespace {

constexpr absl::string_view kMargin = "                  ";
constexpr size_t kTextWidth = 80;

void PrintWrapped(absl::string_view text) {
  std::string line;
  for (const absl::string_view word : absl::StrSplit(text, ' ')) {
    if (!line.empty() && line.size() + word.size() >= kTextWidth) {
      std::cout << kMargin << InertLine(line) << '\n';
      line.clear();
    }
    absl::StrAppend(&line, line.empty() ? "" : " ", word);
  }
  if (!line.empty()) std::cout << kMargin << InertLine(line) << '\n';
}

void PrintDiagnosis(const v1::Diagnosis& diagnosis) {
  std::cout << absl::StrFormat("Of the last %d requests, %d went upstream.\n", diagnosis.requests(),
                               diagnosis.upstream_requests());
  if (diagnosis.findings().empty()) return;
  std::cout << "\n  COST  REQUESTS  WHY";
  for (const v1::Diagnosis::Finding& finding : diagnosis.findings()) {
    const std::string why =
        absl::StrCat(finding.summary(), finding.subject().empty() ? "" : ": ", finding.subject());
    std::cout << absl::StrFormat("\n%6s  %8d  %s\n", Percent(finding.cost_share()),
                                 finding.requests(), InertLine(why));
    PrintWrapped(finding.example());
    PrintWrapped(finding.advice());
    if (!finding.setting().empty()) {
      std::cout << kMargin << "Try: " << InertLine(finding.setting()) << '\n';
    }
  }
}

class DiagnoseCommand final : public AdminVerb {
  void DeclareOwn(Flags& /*flags*/) override {}
  absl::Status RunWith(const AdminClient& admin) override {
    return Show(admin.Diagnose(), PrintDiagnosis);
  }
};

const bool kRegistered = RegisterCommand<DiagnoseCommand>(
    "diagnose", "Say why a running proxy's recent requests missed, and what would help");

}  // namespace
}  // namespace reprise::cli
