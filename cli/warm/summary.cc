#include "cli/warm/summary.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "cli/remote/output.h"

namespace reprise::cli {
namespace {

std::string CostOr(std::optional<double> cost, const char* unknown) {
  return cost ? absl::StrFormat("%.9g", *cost) : unknown;
}

// Whole numbers once they are large, and three digits before that.
std::string Rounded(double cost) {
  return cost >= 100 ? absl::StrFormat("%.0f", cost) : absl::StrFormat("%.3g", cost);
}

}  // namespace

std::string ToJson(const WarmSummary& s) {
  return absl::StrFormat(
      R"({"rows":%d,"other_tenants_rows":%d,"prompts":%d,"capacity":%d,"chosen":%d,"held":%d,)"
      R"("from_log":%d,"missing":%d,"estimated_cost":%s,"loaded":%d,"fetched":%d,"spent":%.9g,)"
      R"("reached_cap":%s,"rejected":%d})"
      "\n",
      s.rows, s.other_tenants_rows, s.prompts, s.capacity, s.chosen, s.held, s.from_log, s.missing,
      CostOr(s.estimated_cost, "null"), s.loaded, s.fetched, s.spent,
      s.reached_cap ? "true" : "false", s.rejected);
}

void PrintPlan(const WarmSummary& s) {
  PrintField("log", absl::StrFormat("%d rows, %d prompts", s.rows, s.prompts));
  if (!s.only_caller.empty()) {
    PrintField("whose", absl::StrCat("every row is from one caller, ", s.only_caller,
                                     ", taken to be this tenant"));
  }
  if (s.other_tenants_rows > 0) {
    PrintField("left out", absl::StrCat(s.other_tenants_rows, " rows of other tenants"));
  }
  PrintField("chosen", absl::StrFormat("%d: %d already held, %d answered in the log, %d missing",
                                       s.chosen, s.held, s.from_log, s.missing));
  if (s.missing > 0) {
    PrintField(
        "to fetch",
        s.estimated_cost
            ? absl::StrCat("the missing answers would cost about ", Rounded(*s.estimated_cost),
                           ", in the unit of the log's cost column")
            : "the cost of the missing answers is unknown, since the log has no costs");
  }
}

void PrintOutcome(const WarmSummary& s) {
  PrintField("loaded", absl::StrCat(s.loaded, " answers from the log"));
  if (s.fetched > 0 || s.spent > 0 || s.reached_cap) {
    PrintField("fetched",
               absl::StrFormat("%d answers at a cost of %s%s", s.fetched, Rounded(s.spent),
                               s.reached_cap ? ", and stopped at the cap" : ""));
  }
  if (s.reached_cap) {
    PrintField("next answer", absl::StrFormat("is expected to cost %.6g", s.next_cost));
  }
  if (s.reached_cap && s.cost_unit == "tokens") {
    PrintField("cost unit",
               "tokens, with each output token counted as four; to cap money instead,\n"
               "give the proxy a --price");
  }
  if (s.rejected > 0) PrintField("rejected", absl::StrCat(s.rejected, " prompts"));
  if (s.missing > s.fetched) {
    PrintField("still missing",
               absl::StrCat(s.missing - s.fetched, "; run again with --fetch --max-cost COST"));
  }
}

}  // namespace reprise::cli
