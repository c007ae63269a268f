#include "server/proxy/lookups.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "core/base/cpu.h"

namespace reprise::server {
namespace {

constexpr size_t kWaitingLookupsPerThread = 256;

WorkQueue::Options LookupQueue(const ProxyOptions& options) {
  const int threads =
      options.lookup_threads > 0 ? static_cast<int>(options.lookup_threads) : AvailableCpus();
  return {"reprise-lookup", threads, kWaitingLookupsPerThread * threads};
}

// This very prompt's answer, if it has expired no longer ago than the caller's max-stale.
std::shared_ptr<const Entry> FindAcceptablyStale(const ProxyContext& context, const Query& query,
                                                 absl::Duration max_stale) {
  if (max_stale == absl::ZeroDuration() || query.refresh) return nullptr;
  std::shared_ptr<const Entry> entry = context.engine.FindStale(query);
  const absl::Time now = context.clock.Now();
  const bool acceptable = entry != nullptr && entry->expires_at <= now &&
                          now - entry->expires_at <= max_stale &&
                          now - entry->stored_at <= query.max_age;
  return acceptable ? entry : nullptr;
}

}  // namespace

// One call of Serve. It owns nothing, so that a hit copies nothing.
struct Lookups::Attempt {
  const ExchangePtr& exchange;
  const Query& query;
  const OnMiss& on_miss;
  CredentialStatus credential;
};

Lookups::Lookups(ProxyContext& context, Checker* checker)
    : context_(context),
      checks_(checker != nullptr ? std::make_unique<Checks>(*checker, context.telemetry) : nullptr),
      searches_(LookupQueue(context.options)) {}

void Lookups::Serve(const ExchangePtr& exchange, const Query& query, const OnMiss& on_miss,
                    Shortcut shortcut) {
  const CredentialStatus credential =
      context_.StatusOf(exchange->caller(), /*can_check=*/!query.cache_only);
  const Attempt attempt{exchange, query, on_miss, credential};
  if (credential != CredentialStatus::kTrusted && credential != CredentialStatus::kUnproven) {
    Overrule(attempt, query.refresh ? Miss::Cause::kFreshWanted : Miss::Cause::kCredentialCheck);
  } else if (auto stale = FindAcceptablyStale(context_, query, exchange->controls().max_stale)) {
    Conclude(attempt, {.outcome = Outcome::kExact, .entry = std::move(stale), .similarity = 1});
  } else if (std::optional<Lookup> repeat = context_.engine.TryExact(query)) {
    Conclude(attempt, *std::move(repeat));
  } else {
    exchange->Refine();
    if (std::optional<Lookup> lookup = context_.engine.TryLookup(query)) {
      Conclude(attempt, *std::move(lookup));
    } else if (exchange->Admit() && !shortcut(credential)) {
      SearchByMeaning(attempt);
    }
  }
}

void Lookups::SearchByMeaning(const Attempt& attempt) {
  const auto shed = [this](const Attempt& skipped, absl::string_view cause) {
    context_.telemetry.Count(Fallback::kLookupShed, cause);
    Conclude(skipped, context_.engine.SkipLookup(skipped.query));
  };
  const bool queued = searches_.TryPush([this, shed, exchange = attempt.exchange,
                                         query = attempt.query, on_miss = attempt.on_miss,
                                         credential = attempt.credential, waited = Stopwatch()] {
    if (!exchange->StillOpen()) return;
    const Attempt resumed{exchange, query, on_miss, credential};
    if (waited.Elapsed() > context_.options.lookup_wait) {
      shed(resumed, "a lookup waited longer than --lookup-wait");
    } else if (Lookup lookup = context_.engine.LookupSimilar(query); lookup.doubtful) {
      Check(resumed, std::move(lookup));
    } else {
      Conclude(resumed, std::move(lookup));
    }
  });
  if (!queued) shed(attempt, "too many lookups are waiting");
}

void Lookups::Check(const Attempt& attempt, Lookup lookup) {
  const std::shared_ptr<const Entry> doubtful = lookup.doubtful;
  const CredentialStatus credential = CredentialFor(attempt, *doubtful);
  auto conclude = [this, exchange = attempt.exchange, query = attempt.query,
                   on_miss = attempt.on_miss, credential,
                   lookup = std::move(lookup)](std::optional<bool> agrees) {
    Conclude({exchange, query, on_miss, credential},
             context_.engine.Checked(query, lookup, agrees));
  };
  // The operator does not pay to check an answer that this caller could not be given.
  if (credential != CredentialStatus::kTrusted || attempt.exchange->ExpiresTooSoon(*doubtful)) {
    conclude(std::nullopt);
  } else {
    checks_->Start(attempt.query, doubtful, std::move(conclude));
  }
}

// A credential that is unproven in this process may be vouched for by the entry itself.
CredentialStatus Lookups::CredentialFor(const Attempt& attempt, const Entry& entry) {
  if (attempt.credential != CredentialStatus::kUnproven) return attempt.credential;
  // An import renews asked_at, but not stored_at.
  return context_.credentials.Vouch(attempt.exchange->caller(),
                                    std::min(entry.asked_at, entry.stored_at));
}

void Lookups::Conclude(const Attempt& attempt, Lookup lookup) {
  if (lookup.entry == nullptr) {
    attempt.exchange->Refine();
    const auto cause = attempt.query.refresh ? Miss::Cause::kFreshWanted : Miss::Cause::kNoAnswer;
    attempt.on_miss(attempt.exchange, {std::move(lookup), cause, attempt.credential});
    return;
  }
  Exchange& exchange = *attempt.exchange;
  const Entry& entry = *lookup.entry;
  if (const auto& reading = exchange.reading()) context_.matcher.NoteHit(*reading, lookup);
  Attempt vouched = attempt;
  vouched.credential = CredentialFor(attempt, entry);
  const CacheReport report{
      .outcome = lookup.outcome, .similarity = lookup.similarity, .risk = lookup.risk};
  if (exchange.ExpiresTooSoon(entry)) {
    Overrule(vouched, Miss::Cause::kFreshWanted);
  } else if (vouched.credential != CredentialStatus::kTrusted) {
    Overrule(vouched, Miss::Cause::kCredentialCheck);
  } else if (!exchange.ReplayEntry(report, entry)) {
    Overrule(vouched, Miss::Cause::kUnusableAnswer);
  }
}

// A miss that neither uses nor reveals what the cache holds.
void Lookups::Overrule(const Attempt& attempt, Miss::Cause cause) {
  attempt.exchange->Refine();
  Query refresh = attempt.query;
  refresh.refresh = true;
  std::optional<Lookup> settled = context_.engine.TryLookup(refresh);
  Lookup lookup = settled ? *std::move(settled) : context_.engine.SkipLookup(refresh);
  lookup.similarity = lookup.risk = 0;
  attempt.on_miss(attempt.exchange, {std::move(lookup), cause, attempt.credential});
}

}  // namespace reprise::server
