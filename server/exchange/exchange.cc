#include "server/exchange/exchange.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/base/status.h"
#include "core/engine/ticket.h"
#include "server/receipts/receipts.h"
#include "server/wire/sse.h"
#include "server/wire/target.h"
#include "server/wire/zeroing_editor.h"

namespace reprise::server {
namespace {

constexpr size_t kHeadersOfAHit = 8;  // With those that the HTTP front adds.

}  // namespace

ResponseHead ReplayHead(bool stream) {
  ResponseHead head;
  head.headers.reserve(kHeadersOfAHit);
  head.headers.emplace_back("Content-Type", stream ? kEventStreamType : "application/json");
  return head;
}

Exchange::Exchange(ProxyContext& context, const WireFormat& format, HttpRequest request,
                   Controls controls, std::shared_ptr<ProxySink> sink)
    : context_(context),
      format_(format),
      request_(std::move(request)),
      controls_(std::move(controls)),
      caller_(context.mapper.Identify(format, request_)),
      sink_(std::move(sink)) {}

Exchange::~Exchange() {
  if (sink_ != nullptr) End(absl::UnavailableError("the proxy is shutting down"));
}

bool Exchange::Rewrite(ExpandedRequest expanded) {
  request_.body = std::move(expanded.body);
  parent_id_ = std::move(expanded.parent_id);
  place_ = nullptr;  // It was counted at its old size.
  return Admit();
}

absl::Status Exchange::Parse() {
  REPRISE_RETURN_IF_ERROR(Validate(controls_));
  absl::StatusOr<ParsedRequest> parsed =
      format_.ReadRequest(request_.body, PathOf(request_.target), controls_.match);
  if (!parsed.ok()) return format_.traits().refuses_unreadable ? parsed.status() : absl::OkStatus();
  query_ = context_.mapper.Locate(format_, caller_, *parsed, controls_);
  parsed_ = *std::move(parsed);
  parsed_.include_usage |= controls_.wants_usage;
  if (query_) {
    if (parsed_.needs_receipt && !query_->refresh && !context_.options.shadow) {
      query_->refresh =
          query_->no_store || context_.receipts == nullptr || !context_.receipts->CanKeep();
    }
    context_.matcher.AddOldKey(format_, caller_, request_.body, parsed_, controls_, *query_);
  } else {
    parsed_.DropTexts();
  }
  return absl::OkStatus();
}

void Exchange::Refine() {
  if (reading_ || !query_) return;
  reading_ = context_.matcher.Refine(parsed_, controls_, Matcher::Purpose::kServe, *query_);
  parsed_.DropTexts();
}

bool Exchange::Admit() {
  if (place_ == nullptr) place_ = context_.admission->Enter(request_.body.size());
  if (place_ == nullptr) End(context_.Refuse());
  return place_ != nullptr;
}

void Exchange::Cancel() {
  cancelled_ = true;
  Wake();
}

void Exchange::Resume() {
  resumed_ = true;
  Wake();
}

void Exchange::WakeWith(std::function<void()> wake) {
  const MutexLock lock(mutex_);
  wake_ = std::move(wake);
}

void Exchange::Wake() {
  std::function<void()> wake;
  {
    const MutexLock lock(mutex_);
    wake = wake_;
  }
  if (wake) wake();
}

bool Exchange::ExpiresTooSoon(const Entry& entry) const {
  return controls_.min_fresh > absl::ZeroDuration() &&
         entry.expires_at - context_.clock.Now() < controls_.min_fresh;
}

bool Exchange::StillOpen() {
  if (open() && request_.deadline != absl::InfiniteFuture() && absl::Now() >= request_.deadline) {
    End(absl::DeadlineExceededError("the request's deadline passed"));
  }
  return open();
}

void Exchange::KeepAlive(const CacheReport& report, const ResponseHead& head) {
  if (!begun_as_stream_) Begin(report, head);
  if (ready_for_data()) Send(begun_as_stream_.value_or(false) ? ":\n\n" : "\n");
}

void Exchange::Begin(const CacheReport& report, ResponseHead head) {
  if (!open()) return;
  const bool stream = IsEventStream(head);
  if (!begun_as_stream_) {
    begun_as_stream_ = stream;
    sink_->OnReport(report);
    sink_->OnHead(std::move(head));
  } else if (head.status != 200 || stream != *begun_as_stream_) {
    End(absl::UnavailableError(absl::StrCat("the upstream answered ", head.status,
                                            ", which does not fit the response that had begun")));
  }
}

void Exchange::Send(absl::string_view bytes) {
  if (!open() || bytes.empty()) return;
  std::string named;
  if (begun_as_stream_.value_or(false) && !parent_id_.empty()) {
    bytes = named = format_.receipts()->NameParent(bytes, /*stream=*/true, parent_id_);
  }
  resumed_ = false;
  paused_ = sink_->OnData(bytes) == Flow::kPause;
}

void Exchange::End(absl::Status status) {
  if (expected_) Summarise(*expected_, {}, /*whole=*/false);
  const std::shared_ptr<ProxySink> sink = std::exchange(sink_, nullptr);
  if (sink != nullptr && !cancelled_) sink->OnEnd(std::move(status));
}

void Exchange::SendWhole(const CacheReport& report, ResponseHead head, std::string body) {
  if (!open()) return;
  if (!parent_id_.empty()) {
    body = format_.receipts()->NameParent(body, IsEventStream(head), parent_id_);
  }
  if (begun_as_stream_) {
    Begin(report, std::move(head));
    Send(body);
    End(absl::OkStatus());
    return;
  }
  const std::shared_ptr<ProxySink> sink = std::exchange(sink_, nullptr);
  sink->OnReport(report);
  sink->OnWhole(std::move(head), std::move(body));
}

bool Exchange::Replay(const CacheReport& report, const Answer& answer) {
  if (answer.replay_form == (parsed_.stream ? ReplayForm::kPlainOnly : ReplayForm::kStreamOnly)) {
    return false;
  }
  absl::StatusOr<std::string> body = ReplayedBody(report, answer);
  if (absl::IsUnavailable(body.status())) return false;  // That has been counted.
  if (!body.ok()) {
    context_.telemetry.Count(Fallback::kEntryUnreadable, body.status().message());
    return false;
  }
  if (context_.options.zero_usage_on_hits) {
    body = parsed_.stream ? ZeroingEditor(format_).Edit(*body) : format_.ZeroUsage(*body);
  }
  Summarise(report.outcome, answer, /*whole=*/true);
  SendWhole(report, ReplayHead(parsed_.stream), *std::move(body));
  return true;
}

absl::StatusOr<std::string> Exchange::ReplayedBody(const CacheReport& report,
                                                   const Answer& answer) {
  if (answer.wire_format != format_.name()) {
    return absl::DataLossError("the held answer is in another wire format");
  }
  const ReceiptDialect* const dialect = format_.receipts();
  if (dialect == nullptr) return format_.Replay(answer.body, parsed_);
  Handout handout{.same_prompt = report.outcome != Outcome::kSemantic};
  if (parsed_.needs_receipt) {
    std::optional<std::string> token;
    if (context_.receipts != nullptr && query_ && !query_->no_store) {
      token = context_.receipts->Keep(
          {caller_, *query_, report.entry_id, answer, request_.body, parent_id_}, [&] {
            return dialect->WriteReceipt(request_.body, parent_id_, answer.body,
                                         handout.same_prompt);
          });
    }
    if (!token) return absl::UnavailableError("no receipt can be kept");
    handout.token = *std::move(token);
  }
  return dialect->Replay(answer.body, parsed_, handout);
}

std::unique_ptr<StreamEditor> Exchange::BeginSharing(bool stream_has_usage) {
  if (format_.receipts() == nullptr) {
    return format_.NewEditor(
        {.fresh_ids = true, .drop_usage = stream_has_usage && !parsed_.include_usage});
  }
  if (parsed_.needs_receipt && context_.receipts != nullptr) {
    shared_token_ = context_.receipts->NewToken();
  }
  return format_.receipts()->NewEditor(parsed_, {.token = shared_token_});
}

void Exchange::EndSharing(EntryId entry_id, const Answer& answer) {
  if (shared_token_.empty() || !query_ || answer.body.empty()) return;
  context_.receipts->KeepAs(
      shared_token_, {caller_, *query_, entry_id, answer, request_.body, parent_id_}, [&] {
        return format_.receipts()->WriteReceipt(request_.body, parent_id_, answer.body,
                                                /*same_prompt=*/true);
      });
}

bool Exchange::ReplayEntry(CacheReport report, const Entry& entry) {
  const absl::Time now = context_.clock.Now();
  report.entry_id = entry.id;
  report.age = std::max(now - entry.stored_at, absl::ZeroDuration());
  report.time_left = entry.expires_at - now;
  return Replay(report, entry.answer);
}

bool Exchange::ReplayStale(const Miss& miss) {
  const ProxyOptions& options = context_.options;
  if (options.stale_if_error == absl::ZeroDuration() || options.shadow || !open() || !query_ ||
      miss.wants_fresh() || !WasOnceAccepted(miss.credential)) {
    return false;
  }
  const std::shared_ptr<const Entry> entry = context_.engine.FindStale(*query_);
  if (entry == nullptr || context_.clock.Now() - entry->stored_at > controls_.max_age ||
      ExpiresTooSoon(*entry)) {
    return false;
  }
  context_.telemetry.Count(Fallback::kStaleServed, "the upstream failed");
  return ReplayEntry({.outcome = Outcome::kExact, .similarity = 1, .stale = true}, *entry);
}

void Exchange::NoteMiss(const Miss& miss, std::string flaw) {
  const Ticket* const ticket = miss.lookup.ticket.get();
  miss_facts_ = {.format = &format_,
                 .request = &request_,
                 .controls = &controls_,
                 .why_exact_only = reading_ ? reading_->why_exact_only : "",
                 .flaw = std::move(flaw),
                 .searched = ticket != nullptr && ticket->evidence.has_value(),
                 .unrepresentable = ticket != nullptr && ticket->exact_only,
                 .checks_credential = miss.cause == Miss::Cause::kCredentialCheck,
                 .shadowed = ticket != nullptr && ticket->shadowed};
}

void Exchange::Summarise(Outcome outcome, const Answer& answer, bool whole) {
  if (std::exchange(summarised_, true)) return;
  const bool fetched =
      outcome != Outcome::kExact && outcome != Outcome::kSemantic && outcome != Outcome::kShared;
  context_.Tell({.outcome = outcome,
                 .elapsed = stopwatch_.Elapsed(),
                 .usage = answer.usage,
                 .money = answer.money,
                 .list_money = answer.list_money,
                 .upstream_time = answer.latency,
                 .cost = whole ? answer.cost : 0,
                 .tenant_name = caller_.tenant_name,
                 .wire_format = format_.name(),
                 .request_body = request_.body,
                 .match = controls_.match,
                 .query = query_ ? &*query_ : nullptr,
                 .api_headers = caller_.api_headers,
                 .shaped_outside_body = caller_.setting != Digest() && caller_.api_headers.empty(),
                 .no_cache_header = controls_.no_cache_header,
                 .answer_body = whole && fetched ? answer.body : absl::string_view(),
                 .miss = miss_facts_ ? &*miss_facts_ : nullptr});
}

}  // namespace reprise::server
