#include "cli/replay/replay.h"

#include <memory>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "cli/replay/stand_in.h"
#include "core/base/clock.h"
#include "core/base/digest.h"
#include "core/base/status.h"

namespace reprise::cli {
namespace {

class FirstFault final : public Telemetry {
 public:
  void Count(Fallback fallback, absl::string_view cause) override {
    if (fallback != Fallback::kEmbedderFailed && fallback != Fallback::kJudgeFailed) return;
    status_.Update(absl::UnavailableError(absl::StrCat("the embedder failed: ", cause)));
  }
  const absl::Status& status() const { return status_; }

 private:
  absl::Status status_;
};

// Sends requests as the proxy would, and scores what comes back.
class Caller {
 public:
  Caller(const Traffic& traffic, const Embedder& embedder, Engine& engine,
         SimulatedChecker& checker)
      : traffic_(traffic), engine_(engine), checker_(checker), upstream_(traffic, embedder) {}

  absl::StatusOr<HitCounts> Send(const Traffic::Request& request) {
    const std::string& prompt = request.row->prompt;
    const Query query{.address = {scope_, scope_, scope_, hash_.Of({prompt})}, .text = prompt};
    std::optional<Lookup> settled = engine_.TryLookup(query);
    Lookup lookup = settled ? *std::move(settled) : engine_.LookupSimilar(query);
    const std::shared_ptr<const Entry> doubtful = lookup.doubtful;
    if (doubtful) {
      checker_.ExpectGroup(GroupOf(request));
      lookup = engine_.Checked(query, lookup, checker_.Check(query, *doubtful));
    }
    const bool semantic = lookup.outcome == Outcome::kSemantic;
    HitCounts counts{.requests = 1,
                     .exact_hits = lookup.outcome == Outcome::kExact ? 1 : 0,
                     .semantic_hits = semantic ? 1 : 0,
                     .audits = lookup.outcome == Outcome::kAudit ? 1 : 0,
                     .cost = request.cost};
    if (doubtful) {
      counts.checks = 1;
      counts.check_cost = checker_.Cost(query, *doubtful);
      counts.saved = -counts.check_cost;
    }
    if (lookup.entry) {
      counts.saved += request.cost;
      counts.wrong_hits = semantic && lookup.entry->answer.body != GroupOf(request) ? 1 : 0;
    } else {
      REPRISE_ASSIGN_OR_RETURN(std::string text, upstream_.Ask(request));
      engine_.Store(query, lookup,
                    {.body = GroupOf(request), .text = std::move(text), .cost = request.cost});
    }
    engine_.Drain();
    return counts;
  }

 private:
  // It rides in the answer's body, which is opaque to the engine. Files can share a group.
  std::string GroupOf(const Traffic::Request& request) const {
    return traffic_.parts[request.part].groups[request.row->group].name;
  }

  const Traffic& traffic_;
  Engine& engine_;
  SimulatedChecker& checker_;
  StandIn upstream_;
  const KeyedHash hash_{"replay"};
  const Digest scope_ = hash_.Of({});
};

}  // namespace

absl::StatusOr<ReplayScore> Replay(const Traffic& traffic, const ReplayOptions& options,
                                   const Embedder& embedder, RiskModel& risk) {
  EngineOptions engine_options = options.engine;
  engine_options.threaded = false;
  engine_options.seed = traffic.seed;
  ManualClock clock;
  FirstFault fault;
  SimulatedChecker checker(options.check, traffic.seed);
  REPRISE_ASSIGN_OR_RETURN(
      const std::unique_ptr<Engine> engine,
      Engine::Create(engine_options,
                     {embedder, risk, clock, fault, options.check.error ? &checker : nullptr}));
  Caller caller(traffic, embedder, *engine, checker);

  ReplayScore score;
  score.parts.resize(traffic.parts.size());
  const size_t quarters = score.switches_by_quarter.size();
  for (size_t i = 0; i < traffic.requests.size(); ++i) {
    const Traffic::Request& request = traffic.requests[i];
    if (options.before_request) options.before_request(request);
    clock.Advance(options.interval);
    REPRISE_ASSIGN_OR_RETURN(const HitCounts counts, caller.Send(request));
    REPRISE_RETURN_IF_ERROR(fault.status());
    score.parts[request.part].all += counts;
    if (request.first_time) score.parts[request.part].first_time += counts;
    score.switches_by_quarter[i * quarters / traffic.requests.size()] +=
        engine->Stats().switches - score.switches();
  }

  const RiskStats& reported = score.risks.emplace_back(engine->Risks());
  const double truth = score.Total().all.wrong_share();
  score.runs_covered =
      reported.wrong_share_low <= truth && truth <= reported.wrong_share_high ? 1 : 0;
  score.runs_wrongly_verified =
      reported.standing == Standing::kVerified && truth > 2 * reported.max_wrong ? 1 : 0;
  return score;
}

}  // namespace reprise::cli
