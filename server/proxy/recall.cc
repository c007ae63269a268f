#include "server/proxy/recall.h"

#include <cstddef>
#include <memory>
#include <optional>
#include <utility>

#include "absl/time/clock.h"
#include "core/base/status.h"
#include "server/receipts/receipts.h"
#include "server/wire/formats.h"

namespace reprise::server {
namespace {

constexpr int kThreads = 2;
constexpr absl::Duration kPollPeriod = absl::Milliseconds(5);

}  // namespace

Recall::Recall(ProxyContext& context)
    : context_(context),
      waiting_({"reprise-await", kThreads, static_cast<size_t>(context.options.max_pending)}),
      work_({"reprise-recall", kThreads, static_cast<size_t>(context.options.max_pending)}) {}

void Recall::Expand(const ExchangePtr& exchange, Next next) {
  Identity owner = OwnerOf(exchange->format(), exchange->request());
  Run(exchange, std::move(owner), [exchange, next = std::move(next)](ReceiptFinder find) {
    REPRISE_ASSIGN_OR_RETURN(std::optional<ExpandedRequest> expanded,
                             exchange->format().receipts()->Expand(exchange->request().body, find));
    if (!expanded || exchange->Rewrite(*std::move(expanded))) next(exchange);
    return absl::OkStatus();
  });
}

std::optional<Recall::Route> Recall::RouteOf(const HttpRequest& request) const {
  if (context_.receipts == nullptr) return std::nullopt;
  for (const WireFormat* format : AllFormats()) {
    if (format->receipts() == nullptr) continue;
    std::optional<ReceiptRoute> route = format->receipts()->Route(request.method, request.target);
    if (!route) continue;
    Identity owner = OwnerOf(*format, request);
    if (context_.receipts->Find(owner, route->token).foreign) continue;
    return Route{*std::move(route), format, std::move(owner)};
  }
  return std::nullopt;
}

void Recall::Answer(const ExchangePtr& exchange, Route route) {
  Identity owner = route.owner;
  if (context_.StatusOf(owner, /*can_check=*/false) == CredentialStatus::kRejected) {
    exchange->End(absl::UnauthenticatedError("the upstream has rejected this credential"));
    return;
  }
  Run(exchange, std::move(owner), [this, exchange, route = std::move(route)](ReceiptFinder find) {
    const std::shared_ptr<const Entry> receipt = find(route.token, /*needed=*/true).entry;
    const HttpRequest& request = exchange->request();
    REPRISE_ASSIGN_OR_RETURN(ReceiptReply reply,
                             exchange->format().receipts()->Reply(
                                 request.method, request.target,
                                 receipt != nullptr ? receipt->answer.body : absl::string_view()));
    if (route.deletes) {
      if (const absl::Status deleted = context_.receipts->Delete(route.owner, route.token);
          !deleted.ok()) {
        return WithContext(absl::InternalError(deleted.message()),
                           "done in memory, but a restart may undo it");
      }
    }
    exchange->SendWhole({.outcome = Outcome::kExact, .time_left = absl::InfiniteDuration()},
                        ReplayHead(reply.stream), std::move(reply.body));
    return absl::OkStatus();
  });
}

Identity Recall::OwnerOf(const WireFormat& format, const HttpRequest& request) const {
  return context_.mapper.Identify(
      format, {.target = format.receipts()->Origin(request.target), .headers = request.headers});
}

void Recall::Run(const ExchangePtr& exchange, Identity owner, Step step) {
  if (!exchange->Admit()) return;
  const bool queued = work_.TryPush(
      [this, exchange, owner = std::move(owner), step = std::move(step), waited = Stopwatch()] {
        if (Try(*exchange, owner, step, waited, /*patient=*/false)) return;
        if (!waiting_.TryPush([this, exchange, owner, step, waited] {
              Try(*exchange, owner, step, waited, /*patient=*/true);
            })) {
          exchange->End(context_.Refuse());
        }
      });
  if (!queued) exchange->End(context_.Refuse());
}

bool Recall::Try(Exchange& exchange, const Identity& owner, const Step& step,
                 const Stopwatch& waited, bool patient) const {
  if (!exchange.StillOpen()) return true;
  const Receipts& receipts = *context_.receipts;
  bool too_early = false;
  absl::Status status = step([&](absl::string_view token, bool needed) {
    while (needed && waited.Elapsed() < kReceiptTravelTime &&
           receipts.MayBeOnItsWay(owner, token)) {
      too_early = !patient;
      if (too_early) break;
      absl::SleepFor(kPollPeriod);
    }
    return receipts.Find(owner, token);
  });
  if (status.ok()) return true;
  if (!too_early) exchange.End(std::move(status));
  return !too_early;
}

}  // namespace reprise::server
