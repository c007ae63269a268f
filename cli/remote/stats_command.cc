#include <map>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/time/time.h"
#include "cli/remote/admin_verb.h"
#include "cli/settings/values.h"

namespace reprise::cli {
namespace {

constexpr double kMebibyte = 1 << 20;
constexpr double kMuchForeignTraffic = 0.1;

// "negation 3, number 12", without the zeros.
std::string DescribeCounts(const google::protobuf::Map<std::string, int64_t>& counts) {
  std::map<std::string, int64_t> sorted;
  for (const auto& [name, count] : counts) {
    if (count > 0) sorted[name] = count;
  }
  return absl::StrJoin(sorted, ", ", absl::PairFormatter(" "));
}

void PrintChecks(const v1::Checks& checks) {
  PrintField("Checks", absl::StrFormat("%d right, %d wrong, %d failed, %d skipped,\nfor %s",
                                       checks.right(), checks.wrong(), checks.failed(),
                                       checks.skipped(), Describe(checks.spent())));
}

void PrintContents(const v1::Contents& cache) {
  PrintField("Entries", absl::StrFormat("%d of %d; %d evicted, %d expired, %d purged",
                                        cache.entries(), cache.max_entries(), cache.evicted(),
                                        cache.expired(), cache.purged()));
  if (cache.pinned_entries() > 0) {
    PrintField("Pinned", absl::StrCat(cache.pinned_entries(), " of those entries"));
  }
  PrintField("Prompts", absl::StrFormat("%d remembered; scopes: %d", cache.remembered_prompts(),
                                        cache.scopes()));
  PrintField("Memory",
             absl::StrFormat("%.1fMiB of %s", static_cast<double>(cache.bytes()) / kMebibyte,
                             FormatBytes(cache.max_bytes())));
}

double Tokens(const v1::Amount& amount) {
  return static_cast<double>(amount.input_tokens() + amount.output_tokens());
}

double Money(const v1::Amount& amount) { return amount.money() + amount.list_money(); }

void PrintSavings(const v1::Stats& stats) {
  const v1::Amount& saved = stats.has_shadow() ? stats.shadow().saved() : stats.net_saved();
  const double all_tokens = Tokens(stats.spent()) + Tokens(stats.saved());
  const double all_money = Money(stats.spent()) + Money(stats.saved());
  if (all_tokens == 0) return;
  std::string share = absl::StrCat(Percent(Tokens(saved) / all_tokens), " of all tokens");
  if (all_money > 0) {
    absl::StrAppend(&share, ", and ", Percent(Money(saved) / all_money), " of the money");
  }
  PrintField("Share saved", share);
  const double seconds =
      stats.has_shadow() ? stats.shadow().seconds_saved() : stats.seconds_saved();
  PrintField("Time saved",
             absl::FormatDuration(absl::Trunc(absl::Seconds(seconds), absl::Milliseconds(1))));
  if (stats.spent().has_list_money() || stats.saved().has_list_money()) {
    PrintField("Prices", absl::StrCat("list prices in US dollars, of ", stats.list_prices_date(),
                                      " or later, where no --price applies"));
  }
  if (stats.unmetered_requests() > 0) {
    PrintField("Not counted",
               absl::StrCat(stats.unmetered_requests(), " forwarded calls that reported no usage"));
  }
}

void PrintStats(const v1::Stats& stats) {
  const v1::RequestCounts& requests = stats.requests();
  PrintField("Since",
             Describe(stats.has_counted_since() ? stats.counted_since() : stats.started_at()));
  PrintField(
      "Requests",
      absl::StrFormat("%d: %d exact, %d semantic, %d shared, %d miss, %d audit, %d bypass",
                      requests.total(), requests.exact(), requests.semantic(), requests.shared(),
                      requests.miss(), requests.audit(), requests.bypass()));
  PrintField("Hit rate", Percent(stats.hit_rate()));
  if (stats.no_cache_requests() > 0) {
    PrintField("Asked not to hit",
               absl::StrFormat("%d of them sent Cache-Control: no-cache. If a client library adds "
                               "that\nto every request, serve with --ignore-no-cache",
                               stats.no_cache_requests()));
  }
  if (stats.foreign_share() >= kMuchForeignTraffic) {
    PrintField("Not in English", absl::StrCat(Percent(stats.foreign_share()),
                                              " of recent requests missed in another language. To "
                                              "read\nthem, serve with --embedder multilingual"));
  }
  if (stats.has_shadow()) {
    PrintField("Shadow mode",
               absl::StrFormat("would have served %d exact and %d semantic hits,\nand saved %s",
                               stats.shadow().exact_hits(), stats.shadow().semantic_hits(),
                               Describe(stats.shadow().saved())));
  }
  PrintWrongHits(stats.wrong_hits());
  PrintField("Guard refusals", DescribeCounts(stats.wrong_hits().guard_refusals()));
  if (stats.has_checks()) PrintChecks(stats.checks());
  PrintField("Spent", Describe(stats.spent()));
  PrintField("Saved", Describe(stats.saved()));
  if (stats.judge_spent().input_tokens() > 0 || stats.has_checks()) {
    PrintField(stats.has_checks() ? "Net saved" : "Less the judge", Describe(stats.net_saved()));
  }
  PrintSavings(stats);
  PrintField("Upstream errors", DescribeCounts(stats.upstream_errors()));
  PrintContents(stats.cache());
}

class StatsCommand final : public AdminVerb {
  void DeclareOwn(Flags& flags) override {
    flags.CommandLineOnly();
    flags.Section("Selection");
    flags.Text("tenant", "NAME", *request_.mutable_tenant(),
               "Give the wrong hits of this named tenant alone");
  }

  absl::Status RunWith(const AdminClient& admin) override {
    return Show(admin.GetStats(request_), PrintStats);
  }

  v1::GetStatsRequest request_;
};

const bool kRegistered = RegisterCommand<StatsCommand>(
    "stats", "Show what a running proxy has saved, and how often it was wrong");

}  // namespace
}  // namespace reprise::cli
