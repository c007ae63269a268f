#include "server/proxy/proxy.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "core/base/cpu.h"
#include "core/base/status.h"
#include "core/base/work_queue.h"
#include "server/exchange/admission.h"
#include "server/exchange/context.h"
#include "server/exchange/exchange.h"
#include "server/flight/flight_table.h"
#include "server/proxy/pass_through.h"
#include "server/upstream/operator_key.h"

namespace reprise::server {
namespace {

// A larger body takes long enough to parse and hash to hold up a network thread's other callers.
constexpr size_t kMaxInlineBodyBytes = size_t{64} << 10;
constexpr size_t kWaitingLookupsPerThread = 256;
constexpr int kReportThreads = 2;
// For forwarded calls that the fronts have cancelled, and the upstream has yet to let go of.
constexpr absl::Duration kLastCallsGrace = absl::Seconds(5);

using ExchangePtr = std::shared_ptr<Exchange>;

// It does not own the exchange, so a request stops counting as pending as soon as it is answered.
class ExchangeCall final : public Call {
 public:
  explicit ExchangeCall(std::weak_ptr<Exchange> exchange) : exchange_(std::move(exchange)) {}
  ~ExchangeCall() override {
    if (const ExchangePtr exchange = exchange_.lock()) exchange->Cancel();
  }
  void Resume() override {
    if (const ExchangePtr exchange = exchange_.lock()) exchange->Resume();
  }

 private:
  const std::weak_ptr<Exchange> exchange_;
};

WorkQueue::Options LookupQueue(const ProxyOptions& options) {
  const int threads =
      options.lookup_threads > 0 ? static_cast<int>(options.lookup_threads) : AvailableCpus();
  return {"reprise-lookup", threads, kWaitingLookupsPerThread * threads};
}

class CachingProxy final : public Proxy {
 public:
  CachingProxy(const ProxyOptions& options, Parts parts)
      : context_{.options = options,
                 .engine = parts.engine,
                 .mapper = parts.mapper,
                 .upstream = WithOperatorKey(parts.upstream, options.upstream_key),
                 .clock = parts.clock,
                 .telemetry = parts.telemetry,
                 .observers = std::move(parts.observers),
                 .credentials = CredentialLedger(parts.clock, options.credential_check)},
        flush_(std::move(parts.flush)),
        admission_(std::make_shared<Admission>(options.max_pending, options.max_pending_bytes)),
        flights_(context_, [this](const ExchangePtr& exchange) { StartOver(exchange); }),
        lookups_(LookupQueue(options)),
        large_bodies_({"reprise-parse", AvailableCpus(), static_cast<size_t>(options.max_pending)}),
        reports_({"reprise-report", kReportThreads, static_cast<size_t>(options.max_pending)}) {}

  ~CachingProxy() override {
    flights_.Stop();
    admission_->WaitUntilEmpty(kLastCallsGrace);
  }

  std::unique_ptr<Call> Start(HttpRequest request, Controls controls,
                              std::shared_ptr<ProxySink> sink) override {
    const auto exchange = std::make_shared<Exchange>(context_, std::move(request),
                                                     std::move(controls), std::move(sink));
    Identity& caller = exchange->progress().identity;
    caller = context_.mapper.Identify(exchange->request().headers, exchange->request().target);
    if (absl::Status allowed = Authorize(exchange->request(), caller); !allowed.ok()) {
      exchange->End(std::move(allowed));
    } else if (exchange->request().body.size() <= kMaxInlineBodyBytes) {
      Parse(exchange);
    } else if (Admit(*exchange) && !large_bodies_.TryPush([this, exchange] { Parse(exchange); })) {
      exchange->End(Refuse());
    }
    if (exchange.use_count() == 1) return nullptr;  // No step has kept it, so it is answered.
    return std::make_unique<ExchangeCall>(exchange);
  }

  std::unique_ptr<Call> Forward(HttpRequest request, std::shared_ptr<ProxySink> sink) override {
    Identity caller = context_.mapper.Identify(request.headers, request.target);
    absl::Status allowed = Authorize(request, caller);
    if (allowed.ok() && context_.has_operator_key()) {
      allowed = CheckAllowedPath(request, context_.options.allowed_paths);
    }
    auto place = allowed.ok() ? admission_->Enter(request.body.size()) : nullptr;
    if (place == nullptr) {
      sink->OnEnd(allowed.ok() ? Refuse() : allowed);
      return nullptr;
    }
    return PassThrough(context_, std::move(request), std::move(caller), std::move(place),
                       std::move(sink));
  }

  void Report(const HttpRequest& caller, Feedback feedback,
              absl::AnyInvocable<void(absl::Status)> done) override {
    const Identity identity = context_.mapper.Identify(caller.headers, caller.target);
    absl::Status allowed = Authorize(caller, identity);
    if (allowed.ok() && StandingOf(identity, /*can_check=*/false) == CredentialStatus::kRejected) {
      allowed = absl::UnauthenticatedError("the upstream has rejected this credential");
    }
    auto place = allowed.ok() ? admission_->Enter(feedback.prompt.value_or("").size()) : nullptr;
    if (place == nullptr) {
      done(allowed.ok() ? Refuse() : allowed);
      return;
    }
    feedback.tenant = identity.tenant;
    const auto reply = std::make_shared<decltype(done)>(std::move(done));
    if (!reports_.TryPush([this, reply, feedback = std::move(feedback), place = std::move(place)] {
          const absl::Status taken = context_.engine.Report(feedback);
          (*reply)(taken.ok() && feedback.wrong ? Flush() : taken);
        })) {
      (*reply)(Refuse());
    }
  }

  int64_t pending() const override { return admission_->requests(); }

 private:
  absl::Status Authorize(const HttpRequest& request, const Identity& caller) const {
    if (!context_.has_operator_key()) return absl::OkStatus();
    return MaySpendOperatorKey(request, !caller.tenant_name.empty() && !caller.anonymous);
  }

  // With the operator's key, the upstream never sees the caller's, and Authorize has the say.
  CredentialStatus StandingOf(const Identity& caller, bool can_check) {
    return context_.has_operator_key() ? CredentialStatus::kTrusted
                                       : context_.credentials.Look(caller, can_check);
  }

  absl::Status Flush() const {
    absl::Status flushed = flush_ ? flush_() : absl::OkStatus();
    if (flushed.ok()) return flushed;
    return WithContext(absl::InternalError(flushed.message()),
                       "done in memory, but a restart may undo it");
  }

  absl::Status Refuse() const {
    context_.telemetry.Count(Fallback::kRequestRefused, "too many requests are pending");
    return absl::ResourceExhaustedError("the proxy is overloaded; try again shortly");
  }

  // Before a request waits for anything. False if it has been refused.
  bool Admit(Exchange& exchange) {
    std::unique_ptr<Admission::Place>& place = exchange.progress().place;
    if (place == nullptr) place = admission_->Enter(exchange.request().body.size());
    if (place == nullptr) exchange.End(Refuse());
    return place != nullptr;
  }

  // --- The steps, in order. Each answers the request or hands it to a later one.

  void Parse(const ExchangePtr& exchange) {
    if (!exchange->StillOpen()) return;
    const HttpRequest& request = exchange->request();
    absl::StatusOr<ChatRequest> chat =
        RequestMapper::Read(request.body, request.target, exchange->controls());
    if (!chat.ok()) {
      exchange->End(chat.status());
      return;
    }
    Progress& progress = exchange->progress();
    progress.query = context_.mapper.Place(progress.identity, *chat, exchange->controls());
    progress.chat = *std::move(chat);
    progress.chat.DropTexts();
    if (!progress.query) {
      GoUpstream(exchange, {.outcome = Outcome::kBypass});
      return;
    }
    progress.wants_fresh = progress.query->refresh;
    LookUp(exchange, *progress.query);
  }

  void LookUp(const ExchangePtr& exchange, Query& query) {
    Progress& progress = exchange->progress();
    progress.standing = StandingOf(progress.identity, /*can_check=*/!query.cache_only);
    if (progress.standing != CredentialStatus::kTrusted &&
        progress.standing != CredentialStatus::kUnproven) {
      GoUpstream(exchange, Refresh(query));
    } else if (std::shared_ptr<const Entry> stale = exchange->FindAcceptablyStale(query)) {
      Route(exchange, query,
            {.outcome = Outcome::kExact, .entry = std::move(stale), .similarity = 1});
    } else if (std::optional<Lookup> lookup = context_.engine.TryLookup(query)) {
      Route(exchange, query, *std::move(lookup));
    } else if (Admit(*exchange) && (query.cache_only || !flights_.TryJoin(exchange))) {
      LookUpSimilar(exchange, query);
    }
  }

  void LookUpSimilar(const ExchangePtr& exchange, Query& query) {
    const auto shed = [this, exchange, &query](absl::string_view cause) {
      context_.telemetry.Count(Fallback::kLookupShed, cause);
      GoUpstream(exchange, context_.engine.SkipLookup(query));
    };
    const bool queued = lookups_.TryPush([this, exchange, &query, shed, waited = Stopwatch()] {
      if (!exchange->StillOpen()) return;
      if (waited.Elapsed() > context_.options.lookup_wait) {
        shed("a lookup waited longer than --lookup-wait");
      } else {
        Route(exchange, query, context_.engine.LookupSimilar(query));
      }
    });
    if (!queued) shed("too many lookups are waiting");
  }

  void Route(const ExchangePtr& exchange, Query& query, Lookup lookup) {
    if (lookup.entry == nullptr) {
      GoUpstream(exchange, std::move(lookup));
      return;
    }
    Progress& progress = exchange->progress();
    if (progress.standing == CredentialStatus::kUnproven) {
      const Entry& entry = *lookup.entry;  // An import renews asked_at, but not stored_at.
      progress.standing =
          context_.credentials.Vouch(progress.identity, std::min(entry.asked_at, entry.stored_at));
    }
    const CacheReport report{
        .outcome = lookup.outcome, .similarity = lookup.similarity, .risk = lookup.risk};
    progress.wants_fresh = exchange->ExpiresTooSoon(*lookup.entry);
    if (progress.wants_fresh || progress.standing != CredentialStatus::kTrusted ||
        !exchange->ReplayEntry(report, *lookup.entry)) {
      GoUpstream(exchange, Refresh(query));
    }
  }

  // A miss that neither uses nor reveals what the cache holds.
  Lookup Refresh(Query& query) {
    query.refresh = true;
    std::optional<Lookup> lookup = context_.engine.TryLookup(query);
    Lookup miss = lookup ? *std::move(lookup) : context_.engine.SkipLookup(query);
    miss.similarity = miss.risk = 0;
    return miss;
  }

  void GoUpstream(const ExchangePtr& exchange, Lookup lookup) {
    if (exchange->controls().only_if_cached) {
      exchange->ExpectOutcome(lookup.outcome);
      exchange->End(absl::NotFoundError("only-if-cached was asked, and no answer can be served"));
    } else if (const absl::Status& failure = exchange->progress().audit_failure; !failure.ok()) {
      exchange->ExpectOutcome(Outcome::kAudit);
      exchange->End(failure);  // The answer that it was to check has gone meanwhile.
    } else if (exchange->StillOpen() && Admit(*exchange)) {
      exchange->progress().lookup = std::move(lookup);
      if (flights_.TryJoin(exchange)) return;
      if (WasJustAnswered(exchange->progress())) return StartOver(exchange);
      flights_.JoinOrLaunch(exchange);
    }
  }

  // An identical call may have ended between this request's miss and its look for one to join.
  // The table cannot ask this itself: the engine calls it with the engine's lock held.
  bool WasJustAnswered(const Progress& progress) const {
    const std::optional<Query>& query = progress.query;
    if (!query || query->refresh || !progress.may_join) return false;
    if (progress.lookup.outcome != Outcome::kMiss) return false;
    const std::shared_ptr<const Entry> entry = context_.engine.FindStale(*query);
    return entry != nullptr && IsFresh(*entry, context_.clock.Now(), query->max_age);
  }

  // A request that has left a call joins no other: behind a failing upstream, it would queue for
  // one failure after another. After a failed audit, it gets the hit that it would have had.
  void StartOver(const ExchangePtr& exchange) {
    Progress& progress = exchange->progress();
    exchange->ExpectOutcome(std::nullopt);
    progress.may_join = false;
    if (!progress.query) return;
    progress.query->cache_only |= !progress.audit_failure.ok();
    LookUp(exchange, *progress.query);
  }

  ProxyContext context_;
  const std::function<absl::Status()> flush_;
  const std::shared_ptr<Admission> admission_;
  FlightTable flights_;
  WorkQueue lookups_;
  WorkQueue large_bodies_;
  WorkQueue reports_;  // These may wait for the disk.
};

}  // namespace

absl::StatusOr<std::unique_ptr<Proxy>> Proxy::Create(const ProxyOptions& options, Parts parts) {
  if (options.max_answer_bytes <= 0 || options.max_pending <= 0 || options.max_pending_bytes <= 0) {
    return absl::InvalidArgumentError(
        "--max-answer, --max-pending and --max-pending-memory must be positive");
  }
  if (!std::ranges::all_of(options.upstream_key, absl::ascii_isgraph)) {
    return absl::InvalidArgumentError("--upstream-key must be printable ASCII, without spaces");
  }
  return std::make_unique<CachingProxy>(options, std::move(parts));
}

}  // namespace reprise::server
