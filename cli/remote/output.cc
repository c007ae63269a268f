#include "cli/remote/output.h"

#include <iostream>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "cli/settings/terminal.h"
#include "proto/json.h"
#include "proto/times.h"

namespace reprise::cli {
namespace {

constexpr int kLabelWidth = 16;
constexpr size_t kPreviewBytes = 70;

std::string DescribeStanding(const v1::WrongHits& wrong) {
  // An older proxy gives no standing.
  if (wrong.budget() == 0 || wrong.standing() == v1::STANDING_UNSPECIFIED) return "";
  if (wrong.standing() == v1::STANDING_VERIFIED) return "verified: within the budget";
  if (wrong.standing() == v1::STANDING_OVER_BUDGET) return "over budget";
  return absl::StrCat("unverified: about ", wrong.reviews_to_settle(),
                      " more marks in `reprise review` would settle it");
}

}  // namespace

void DeclareJson(Flags& flags, bool& json) {
  flags.Section("Output");
  flags.Switch("json", json, "Print JSON");
}

// The escapes that make a line inert are JSON's own, so the value is unchanged.
void PrintJson(const google::protobuf::Message& message) {
  std::cout << InertLine(ToJson(message)) << '\n';
}

void PrintField(absl::string_view label, absl::string_view value) {
  if (value.empty()) return;
  // Further lines are indented, so that no text can pass for another field.
  const std::string margin = "\n" + std::string(kLabelWidth, ' ');
  std::cout << absl::StrFormat("%-*s%s\n", kLabelWidth, label,
                               absl::StrReplaceAll(InertText(value), {{"\n", margin}}));
}

void PrintWrongHits(const v1::WrongHits& wrong) {
  const std::string estimate =
      wrong.high() - wrong.low() >= 1
          ? "no estimate yet"
          : absl::StrFormat("about %s of semantic hits (95%% interval %s to %s)",
                            Percent(wrong.estimate()), Percent(wrong.low()), Percent(wrong.high()));
  PrintField("Wrong hits",
             absl::StrCat(estimate, ", ",
                          wrong.budget() > 0 ? "budget " + Percent(wrong.budget()) : "no budget"));
  PrintField("Standing", DescribeStanding(wrong));
  if (wrong.judge_too_weak()) {
    PrintField("Warning", "the judge cannot tell answers apart, so its audits are no evidence");
  }
  if (wrong.audits_unjudged() > 0) {
    PrintField("Not judged", absl::StrCat(wrong.audits_unjudged(), " of the audits"));
  }
  PrintField(
      "Evidence",
      absl::StrFormat("%d lessons, %d audits (%d wrong), %d reviews (%d wrong), %d reported wrong",
                      wrong.lessons(), wrong.audits(), wrong.audits_wrong(), wrong.reviews(),
                      wrong.reviews_wrong(), wrong.reports_wrong()));
}

std::string Preview(absl::string_view text) { return InertLine(Shorten(text, kPreviewBytes)); }

std::string Percent(double share) { return absl::StrFormat("%.1f%%", 100 * share); }

std::string Describe(const v1::Amount& amount) {
  std::string text =
      absl::StrCat(amount.input_tokens(), " input and ", amount.output_tokens(), " output tokens");
  if (amount.list_money() != 0) {
    absl::StrAppendFormat(&text, ", worth about %s%.6f", amount.money() == 0 ? "$" : "",
                          amount.money() + amount.list_money());
  } else if (amount.money() != 0) {
    absl::StrAppendFormat(&text, ", worth %.6f", amount.money());
  }
  return text;
}

std::string Describe(const google::protobuf::Timestamp& time) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S %Z", FromProto(time), absl::LocalTimeZone());
}

}  // namespace reprise::cli
