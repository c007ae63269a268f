#include <algorithm>
#include <functional>
#include <iostream>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "cli/remote/output.h"
#include "cli/remote/server_settings.h"
#include "cli/settings/command.h"
#include "cli/settings/terminal.h"
#include "cli/settings/values.h"
#include "cli/warm/choice.h"
#include "cli/warm/fetching.h"
#include "cli/warm/summary.h"
#include "cli/warm/target_cache.h"
#include "core/base/clock.h"
#include "core/base/status.h"

namespace reprise::cli {
namespace {

constexpr int64_t kMaxCapacity = 1'000'000'000;
constexpr int64_t kMaxParallel = 64;
constexpr int64_t kRejectionsShown = 20;
// Money and tokens are further apart than this, and two prices for one answer are not.
constexpr double kOtherUnitFactor = 50;

using Prompts = std::vector<const LoggedPrompt*>;

// What to do about each of a log's prompts. The cache keeps the latest, so the unchosen go first,
// and in each list the least asked.
struct Plan {
  Prompts unchosen;
  Prompts chosen;
  std::vector<MissingAnswer> missing;  // Of the chosen, the most asked first.
};

// The proxy weighs the log's costs against its own, so both must be in one unit.
void WarnOfAnotherUnit(const Prompts& prompts, const TargetCache::Loaded& loaded) {
  CostTally logged;
  for (const LoggedPrompt* prompt : prompts) {
    if (prompt->answer.empty()) continue;
    logged.calls += prompt->seen.costs.calls;
    logged.total += prompt->seen.costs.total;
  }
  if (logged.total <= 0 || loaded.answer_cost <= 0) return;
  const double counted = loaded.answer_cost / static_cast<double>(loaded.answers);
  if (std::max(counted / logged.mean(), logged.mean() / counted) < kOtherUnitFactor) return;
  std::cerr
      << "reprise: warning: the log's answers cost " << logged.mean()
      << " on average, but the proxy counts them as " << counted
      << "; give costs in its unit (money if it has --price, else tokens), or leave them out\n";
}

class WarmCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Argument("LOG", log_.file, /*required=*/true,
                   "A request log, as JSON Lines or CSV; - for standard input");
    DeclareJson(flags, json_);
    server_.Declare(flags);
    server_.DeclareAdminToken(flags);
    server_.DeclareApiKey(flags);
    // A proxy's variables and file use some of these names for other things, and none should be
    // able to start spending.
    flags.CommandLineOnly();
    DeclareLog(flags);
    DeclareChoice(flags);
    DeclareActions(flags);
  }

  absl::Status Run() override {
    if (fetch_ && fetching_.max_cost < 0) {
      return absl::InvalidArgumentError("--fetch spends money, so it needs --max-cost COST");
    }
    REPRISE_ASSIGN_OR_RETURN(const TargetCache cache, Connect());
    REPRISE_ASSIGN_OR_RETURN(TrafficLog log, ReadLogFor(cache));
    REPRISE_ASSIGN_OR_RETURN(const Plan plan, MakePlan(log, cache));
    if (!json_) PrintPlan(summary_);
    std::cout.flush();

    absl::Status outcome = dry_run_ ? absl::OkStatus() : CarryOut(plan, cache);
    if (json_) std::cout << ToJson(summary_);
    if (!json_ && !dry_run_) PrintOutcome(summary_);
    return outcome;
  }

 private:
  void DeclareLog(Flags& flags) {
    flags.Section("The log");
    flags.Text("tenant", "NAME", tenant_,
               "The named tenant to warm. Without it, the cache of --api-key, or of no key");
    flags.Text("from-tenant", "NAME|ID", from_tenant_,
               "Whose rows to use, if the log knows that tenant by another name");
    server::Declare(flags, "", log_.request);
    flags.Duration("max-age", max_age_, "Leave out the answers of rows older than this");
  }

  void DeclareChoice(Flags& flags) {
    flags.Section("Choosing the cache");
    flags.Integer("capacity", capacity_, 1, kMaxCapacity,
                  "Answers to choose; by default, and at most, the proxy's capacity");
    flags.Choice("distance", choice_.distance.kind, Distance::kKindNames,
                 "The mismatch between two prompts");
    flags.Number("min-similarity", choice_.distance.min_similarity, 0, 1,
                 "The cosine at which the threshold distance is 0");
    flags.Number("confidence-scale", choice_.confidence_scale, 0, 100,
                 "Times the radius that is added to each mean cost");
    flags.Number("delta", choice_.delta, 1e-12, 1, "The chance that those bounds may fail");
  }

  void DeclareActions(Flags& flags) {
    flags.Section("What to do");
    flags.Switch("dry-run", dry_run_, "Show the choice and its cost, and change nothing");
    flags.Switch("fetch", fetch_, "Ask the upstream, through the proxy, for the missing answers");
    flags.Custom(
        "max-cost", "COST", "", [this](absl::string_view text) { return SetMaxCost(text); },
        "The most that this run may spend, in the proxy's cost unit, or inf");
    flags.Integer("parallel", fetching_.parallel, 1, kMaxParallel, "Answers to fetch at once");
  }

  absl::Status SetMaxCost(absl::string_view text) {
    fetching_.max_cost = std::numeric_limits<double>::infinity();
    if (text == "inf") return absl::OkStatus();
    REPRISE_ASSIGN_OR_RETURN(fetching_.max_cost, ParseNumber(text, 0, 1e15));
    return absl::OkStatus();
  }

  absl::StatusOr<TargetCache> Connect() const {
    REPRISE_ASSIGN_OR_RETURN(AdminClient admin, server_.OpenAdmin());
    REPRISE_ASSIGN_OR_RETURN(Client chat, server_.OpenChat());
    v1::Caller caller;
    caller.set_tenant(tenant_);
    if (tenant_.empty()) caller.set_credential(server_.api_key());
    return TargetCache(std::move(admin), std::move(chat), std::move(caller));
  }

  absl::StatusOr<TrafficLog> ReadLogFor(const TargetCache& cache) {
    log_.answers_since = SystemClock().Now() - max_age_;
    if (!from_tenant_.empty()) {
      log_.tenant = {from_tenant_};
      return ReadTrafficLog(log_);
    }
    const bool anonymous = tenant_.empty() && server_.api_key().empty();
    REPRISE_ASSIGN_OR_RETURN(const std::string id, cache.TenantId());
    log_.tenant = {id, anonymous ? server::kAnonymousTenantId : tenant_};
    // A key's answers are never handed to everyone on a guess.
    log_.or_only_caller = !anonymous;
    REPRISE_ASSIGN_OR_RETURN(TrafficLog log, ReadTrafficLog(log_));
    if (log.only_caller.empty() || !cache.HoldsEntriesOf(log.only_caller)) return log;
    return absl::InvalidArgumentError(
        absl::StrCat("every row of ", log_.file, " belongs to another of this proxy's tenants; ",
                     "to use them all the same, add --from-tenant ", log.only_caller));
  }

  // Clears the answers that are not to be loaded.
  absl::StatusOr<Plan> MakePlan(TrafficLog& log, const TargetCache& cache) {
    REPRISE_ASSIGN_OR_RETURN(const v1::Contents contents, cache.Contents());
    const int64_t room = contents.max_entries();
    choice_.capacity = static_cast<size_t>(capacity_ > 0 ? std::min(capacity_, room) : room);
    REPRISE_ASSIGN_OR_RETURN(const std::vector<uint32_t> chosen, ChooseCache(log.prompts, choice_));
    summary_ = {.rows = log.rows,
                .other_tenants_rows = log.other_tenants_rows,
                .only_caller = log.only_caller,
                .prompts = std::ssize(log.prompts),
                .capacity = static_cast<int64_t>(choice_.capacity),
                .chosen = std::ssize(chosen)};

    Plan plan;
    std::vector<bool> is_chosen(log.prompts.size());
    for (const uint32_t index : chosen) {
      is_chosen[index] = true;
      REPRISE_RETURN_IF_ERROR(PlanChosen(log.prompts[index], log, cache, plan));
    }
    // An answer that passes through the cache leaves its trace, which tells the risk model when a
    // chosen neighbour is safe to serve. But it may push out an entry, so there must be none yet.
    const bool pass_through = contents.entries() == 0 && summary_.capacity == room;
    for (size_t i = 0; i < log.prompts.size(); ++i) {
      if (is_chosen[i]) continue;
      if (!pass_through) log.prompts[i].answer.clear();
      plan.unchosen.push_back(&log.prompts[i]);
    }
    std::ranges::reverse(plan.chosen);
    std::ranges::stable_sort(plan.unchosen, {}, [](const LoggedPrompt* prompt) {
      return std::pair(!prompt->answer.empty(), prompt->seen.arrivals);
    });
    summary_.missing = std::ssize(plan.missing);
    summary_.estimated_cost = LoggedCost(plan.missing);
    if (!plan.missing.empty()) summary_.cost_unit = plan.missing.front().quote.unit();
    return plan;
  }

  absl::Status PlanChosen(LoggedPrompt& prompt, const TrafficLog& log, const TargetCache& cache,
                          Plan& plan) {
    const absl::StatusOr<TargetCache::Checked> checked = cache.Check(prompt.request);
    if (!checked.ok()) return WithContext(checked.status(), PlaceOf(prompt));
    plan.chosen.push_back(&prompt);
    if (checked->holding != TargetCache::Holding::kAbsent) {
      summary_.held += checked->holding == TargetCache::Holding::kHeld ? 1 : 0;
      prompt.answer.clear();
    } else if (prompt.answer.empty()) {
      plan.missing.push_back({&prompt, checked->quote, log.CostOf(prompt)});
    } else {
      ++summary_.from_log;
    }
    return absl::OkStatus();
  }

  absl::Status CarryOut(const Plan& plan, const TargetCache& cache) {
    const TargetCache::OnRejected warn = std::bind_front(&WarmCommand::Warn, this);
    REPRISE_RETURN_IF_ERROR(cache.Load(plan.unchosen, warn).status());
    REPRISE_ASSIGN_OR_RETURN(const TargetCache::Loaded loaded, cache.Load(plan.chosen, warn));
    summary_.loaded = loaded.answers;
    WarnOfAnotherUnit(plan.chosen, loaded);
    if (summary_.rejected == summary_.prompts) {
      return absl::InvalidArgumentError("the proxy took none of the log's prompts");
    }
    if (!fetch_) return absl::OkStatus();
    const FetchResult result = FetchAnswers(plan.missing, fetching_, cache, warn);
    summary_.fetched = result.fetched;
    summary_.spent = result.spent;
    summary_.reached_cap = result.over_cap.has_value();
    summary_.next_cost = result.over_cap.value_or(0);
    return WithContext(result.failure, "fetching stopped, and the same command resumes it");
  }

  void Warn(const LoggedPrompt& prompt, const std::string& reason) {
    if (++summary_.rejected > kRejectionsShown) return;
    std::cerr << InertLine(absl::StrCat(PlaceOf(prompt), ": not loaded: ", reason)) << '\n';
  }

  std::string PlaceOf(const LoggedPrompt& prompt) const {
    return absl::StrCat(log_.file, ":", prompt.line);
  }

  ServerSettings server_;
  LogOptions log_;
  std::string tenant_;
  std::string from_tenant_;
  absl::Duration max_age_ = absl::InfiniteDuration();
  int64_t capacity_ = 0;
  ChoiceOptions choice_;
  FetchOptions fetching_;
  bool dry_run_ = false;
  bool fetch_ = false;
  bool json_ = false;
  WarmSummary summary_;
};

const bool kRegistered =
    RegisterCommand<WarmCommand>("warm", "Fill a running proxy's cache from a request log");

}  // namespace
}  // namespace reprise::cli
