#include "server/proxy/proxy.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "core/base/cpu.h"
#include "core/base/status.h"
#include "core/base/work_queue.h"
#include "server/exchange/admission.h"
#include "server/exchange/context.h"
#include "server/exchange/exchange.h"
#include "server/flight/flight_table.h"
#include "server/proxy/lookups.h"
#include "server/proxy/pass_through.h"
#include "server/proxy/recall.h"
#include "server/upstream/operator_key.h"
#include "server/wire/formats.h"

namespace reprise::server {
namespace {

// A larger body takes long enough to parse and hash to hold up a network thread's other callers.
constexpr size_t kMaxInlineBodyBytes = size_t{64} << 10;
constexpr int kReportThreads = 2;
// For forwarded calls that the fronts have cancelled, and the upstream has yet to let go of.
constexpr absl::Duration kLastCallsGrace = absl::Seconds(5);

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

// Whether a request that missed goes on to the upstream. If not, its response has ended.
bool MayCall(Exchange& exchange, const Miss& miss) {
  if (!exchange.controls().only_if_cached) return exchange.StillOpen() && exchange.Admit();
  exchange.ExpectOutcome(miss.lookup.outcome);
  exchange.End(absl::NotFoundError("only-if-cached was asked, and no answer can be served"));
  return false;
}

class CachingProxy final : public Proxy {
 public:
  CachingProxy(const ProxyOptions& options, Parts parts)
      : context_{.options = options,
                 .engine = parts.engine,
                 .mapper = parts.mapper,
                 .matcher = parts.matcher,
                 .upstream = WithOperatorKey(parts.upstream, options.upstream_key),
                 .clock = parts.clock,
                 .telemetry = parts.telemetry,
                 .observers = std::move(parts.observers),
                 .receipts = parts.receipts,
                 .admission =
                     std::make_shared<Admission>(options.max_pending, options.max_pending_bytes),
                 .credentials = CredentialLedger(parts.clock, options.credential_check)},
        flush_(std::move(parts.flush)),
        flights_(context_,
                 {.released = [this](const ExchangePtr& exchange) { LookUpAlone(exchange); },
                  .audit_failed =
                      [this](const ExchangePtr& exchange, absl::Status failure) {
                        ServeUnaudited(exchange, std::move(failure));
                      }}),
        lookups_(context_, parts.checker),
        recall_(context_),
        large_bodies_({"reprise-parse", AvailableCpus(), static_cast<size_t>(options.max_pending)}),
        reports_({"reprise-report", kReportThreads, static_cast<size_t>(options.max_pending)}) {}

  ~CachingProxy() override {
    flights_.Stop();
    context_.admission->WaitUntilEmpty(kLastCallsGrace);
  }

  std::unique_ptr<Call> Start(const WireFormat& format, HttpRequest request, Controls controls,
                              std::shared_ptr<ProxySink> sink) override {
    const auto exchange = std::make_shared<Exchange>(context_, format, std::move(request),
                                                     std::move(controls), std::move(sink));
    absl::Status allowed = format.traits().always_allowed
                               ? Authorize(exchange->request(), exchange->caller())
                               : AuthorizePath(exchange->request(), exchange->caller());
    if (!allowed.ok()) {
      exchange->End(std::move(allowed));
    } else if (exchange->request().body.size() <= kMaxInlineBodyBytes) {
      Expand(exchange);
    } else if (exchange->Admit() &&
               !large_bodies_.TryPush([this, exchange] { Expand(exchange); })) {
      exchange->End(context_.Refuse());
    }
    if (exchange.use_count() == 1) return nullptr;  // No step has kept it, so it is answered.
    return std::make_unique<ExchangeCall>(exchange);
  }

  std::unique_ptr<Call> Forward(HttpRequest request, std::shared_ptr<ProxySink> sink) override {
    if (std::optional<Recall::Route> route = recall_.RouteOf(request)) {
      return AnswerFromReceipt(*std::move(route), std::move(request), std::move(sink));
    }
    Identity caller = context_.mapper.Identify(FormatAround(request.target), request);
    const absl::Status allowed = AuthorizePath(request, caller);
    auto place = allowed.ok() ? context_.admission->Enter(request.body.size()) : nullptr;
    if (place == nullptr) {
      sink->OnEnd(allowed.ok() ? context_.Refuse() : allowed);
      return nullptr;
    }
    return PassThrough(context_, std::move(request), std::move(caller), std::move(place),
                       std::move(sink));
  }

  void Report(const HttpRequest& caller, Feedback feedback,
              absl::AnyInvocable<void(absl::Status)> done) override {
    // Feedback names no format, and each may read the caller's headers as another tenant's.
    std::vector<Digest> tenants;
    absl::Status allowed;
    for (const WireFormat* format : AllFormats()) {
      const Identity identity = context_.mapper.Identify(*format, caller);
      if (std::ranges::find(tenants, identity.tenant) != tenants.end()) continue;
      tenants.push_back(identity.tenant);
      allowed.Update(Authorize(caller, identity));
      if (context_.StatusOf(identity, /*can_check=*/false) == CredentialStatus::kRejected) {
        allowed.Update(absl::UnauthenticatedError("the upstream has rejected this credential"));
      }
    }
    auto place =
        allowed.ok() ? context_.admission->Enter(feedback.prompt.value_or("").size()) : nullptr;
    if (place == nullptr) {
      done(allowed.ok() ? context_.Refuse() : allowed);
      return;
    }
    const auto reply = std::make_shared<decltype(done)>(std::move(done));
    if (!reports_.TryPush([this, reply, tenants, feedback = std::move(feedback),
                           place = std::move(place)]() mutable {
          absl::Status taken;
          for (const Digest& tenant : tenants) {
            feedback.tenant = tenant;
            taken = context_.engine.Report(context_.matcher.WithMatchedText(feedback));
            if (!absl::IsNotFound(taken)) break;
          }
          (*reply)(taken.ok() && feedback.wrong ? Flush() : taken);
        })) {
      (*reply)(context_.Refuse());
    }
  }

  int64_t pending() const override { return context_.admission->requests(); }

 private:
  std::unique_ptr<Call> AnswerFromReceipt(Recall::Route route, HttpRequest request,
                                          std::shared_ptr<ProxySink> sink) {
    const auto exchange = std::make_shared<Exchange>(context_, *route.format, std::move(request),
                                                     Controls(), std::move(sink));
    if (absl::Status allowed = AuthorizePath(exchange->request(), route.owner); !allowed.ok()) {
      exchange->End(std::move(allowed));
      return nullptr;
    }
    recall_.Answer(exchange, std::move(route));
    return std::make_unique<ExchangeCall>(exchange);
  }

  absl::Status Authorize(const HttpRequest& request, const Identity& caller) const {
    if (!context_.has_operator_key()) return absl::OkStatus();
    return MaySpendOperatorKey(request, !caller.tenant_name.empty() && !caller.anonymous);
  }

  absl::Status AuthorizePath(const HttpRequest& request, const Identity& caller) const {
    REPRISE_RETURN_IF_ERROR(Authorize(request, caller));
    if (!context_.has_operator_key()) return absl::OkStatus();
    return CheckAllowedPath(request, context_.options.allowed_paths);
  }

  absl::Status Flush() const {
    absl::Status flushed = flush_ ? flush_() : absl::OkStatus();
    if (flushed.ok()) return flushed;
    return WithContext(absl::InternalError(flushed.message()),
                       "done in memory, but a restart may undo it");
  }

  // --- The steps, in order. Each answers the request or hands it to a later one.

  void Expand(const ExchangePtr& exchange) {
    const ReceiptDialect* const dialect = exchange->format().receipts();
    if (context_.receipts != nullptr && dialect != nullptr &&
        dialect->MayNeedExpanding(exchange->request().body)) {
      recall_.Expand(exchange, [this](const ExchangePtr& expanded) { Parse(expanded); });
    } else {
      Parse(exchange);
    }
  }

  void Parse(const ExchangePtr& exchange) {
    if (!exchange->StillOpen()) return;
    if (absl::Status parsed = exchange->Parse(); !parsed.ok()) {
      exchange->End(std::move(parsed));
    } else if (const std::optional<Query>& query = exchange->query()) {
      LookUp(exchange, *query);
    } else {
      CallAlone(exchange, {.lookup = {.outcome = Outcome::kBypass}});
    }
  }

  void LookUp(const ExchangePtr& exchange, const Query& query) {
    lookups_.Serve(
        exchange, query,
        [this](const ExchangePtr& missed, Miss miss) { ShareCall(missed, std::move(miss)); },
        [&](CredentialStatus credential) {
          return !query.cache_only && flights_.TryJoin(exchange, credential);
        });
  }

  void ShareCall(const ExchangePtr& exchange, Miss miss) {
    if (MayCall(*exchange, miss)) flights_.JoinOrLaunch(exchange, std::move(miss));
  }

  // A request that has left a call joins no other: behind a failing upstream, it would queue for
  // one failure after another. The cache may well have its answer by now.
  void LookUpAlone(const ExchangePtr& exchange) {
    exchange->ExpectOutcome(std::nullopt);
    const std::optional<Query>& query = exchange->query();
    if (!query) return;  // Only requests with a query share calls.
    lookups_.Serve(exchange, *query, [this](const ExchangePtr& missed, Miss miss) {
      CallAlone(missed, std::move(miss));
    });
  }

  void CallAlone(const ExchangePtr& exchange, Miss miss) {
    if (MayCall(*exchange, miss)) flights_.Launch(exchange, std::move(miss));
  }

  // After a failed audit the request gets the hit that it would have had, unless that has gone.
  void ServeUnaudited(const ExchangePtr& exchange, absl::Status failure) {
    std::optional<Query> query = exchange->query();
    if (!query) return;  // Only requests with a query are audited.
    query->cache_only = true;
    lookups_.Serve(exchange, *query,
                   [failure = std::move(failure)](const ExchangePtr& missed, const Miss& /*miss*/) {
                     missed->ExpectOutcome(Outcome::kAudit);
                     missed->End(failure);
                   });
  }

  ProxyContext context_;
  const std::function<absl::Status()> flush_;
  FlightTable flights_;
  Lookups lookups_;
  Recall recall_;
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
