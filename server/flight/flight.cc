#include "server/flight/flight.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/tenancy/refusals.h"

namespace reprise::server {
namespace {

// Cancelling a call costs its connection, so after the last event the upstream gets a moment to end
// it.
constexpr absl::Duration kLingerAfterDone = absl::Seconds(1);
// A keep-alive commits a response to its headers, so a call that ends sooner than this sends none.
constexpr absl::Duration kFirstKeepAlive = absl::Seconds(1);
constexpr size_t kMaxOpeningBytes = size_t{64} << 10;

Digest KeyOf(const std::optional<Query>& query) { return query ? query->address.key : Digest(); }

absl::Status NoAnswer() { return absl::UnavailableError("no answer came"); }

bool IsOutage(int status) { return status == 408 || status == 429 || status >= 500; }

Headers UpstreamHeaders(const Headers& headers, const ProxyOptions& options) {
  const auto is_cookie = [](absl::string_view name) {
    return absl::EqualsIgnoreCase(name, "Cookie");
  };
  // A cookie that is outside the scope must not get to say who is asking.
  const bool cookie_in_scope = std::ranges::any_of(options.tenancy.scope_headers, is_cookie);
  Headers kept;
  kept.reserve(headers.size());
  for (const auto& [name, value] : headers) {
    if (absl::StartsWithIgnoreCase(name, "Reprise-") || (is_cookie(name) && !cookie_in_scope)) {
      continue;
    }
    kept.emplace_back(name, value);
  }
  return kept;
}

}  // namespace

// Brings the upstream's calls onto the strand.
class Flight::UpstreamSink final : public ResponseSink {
 public:
  explicit UpstreamSink(std::shared_ptr<Flight> flight) : flight_(std::move(flight)) {}

  void OnHead(ResponseHead head) override {
    const std::shared_ptr<Flight> flight = flight_;  // The task may drop the call, and so `this`.
    flight->Post(
        [&self = *flight, head = std::move(head)]() mutable { self.OnHead(std::move(head)); });
  }

  Flow OnData(absl::string_view bytes) override {
    const std::shared_ptr<Flight> flight = flight_;
    const bool taken =
        flight->Post([&self = *flight, bytes = std::string(bytes)] { self.OnData(bytes); });
    if (taken && flight->wants_data_) return Flow::kContinue;
    flight->upstream_paused_ = true;
    flight->Poke();  // A reader may have resumed just before the flag was set.
    return Flow::kPause;
  }

  void OnEnd(absl::Status status) override {
    const std::shared_ptr<Flight> flight = flight_;
    flight->Post([&self = *flight, status = std::move(status)] { self.OnEnd(status); });
  }

 private:
  const std::shared_ptr<Flight> flight_;
};

Flight::Flight(ProxyContext& context, Owner& owner, const Exits& exits, ExchangePtr leader,
               Miss miss)
    : context_(context),
      owner_(owner),
      exits_(exits),
      miss_(std::move(miss)),
      key_(KeyOf(leader->query())),
      credential_(leader->caller().credential),
      leader_(std::move(leader)),
      followers_(context, exits.released) {}

bool Flight::Post(Strand::Task task) {
  const std::shared_ptr<Flight> keep_alive = shared_from_this();
  return strand_.Run([this, task = std::move(task)]() mutable {
    if (retired_) return;
    task();
    if (!retired_) Review();
  });
}

void Flight::Launch() {
  Post([this] {
    const ParsedRequest& request = leader_->parsed();
    Watch(*leader_);
    asked_for_usage_ = (leader_->query() || request.include_usage) &&
                       !request.ask_for_usage.empty() &&
                       !context_.usage_refusals.Has(request.model);
    CallUpstream();
  });
}

void Flight::StandDown() {
  Post([this] {
    exits_.released(Disband("an identical call had just ended"));
    Retire();
  });
}

void Flight::Join(std::shared_ptr<Exchange> follower) {
  const std::shared_ptr<Flight> keep_alive = shared_from_this();
  strand_.Run([this, follower = std::move(follower)]() mutable {
    if (settled_) {  // Just too late. Its own lookup will most likely hit now.
      exits_.released(std::move(follower));
      return;
    }
    Watch(*follower);
    followers_.Add(std::move(follower));
    Review();
  });
}

void Flight::Poke() {
  Post([] {});
}

void Flight::Abort(const absl::Status& status) {
  Post([this, status] {
    followers_.Abort(status);
    relay_.Abort(status);
    leader_->End(status);
    since_done_.reset();
  });
}

void Flight::Watch(Exchange& exchange) {
  exchange.WakeWith([weak = weak_from_this()] {
    if (const std::shared_ptr<Flight> flight = weak.lock()) flight->Poke();
  });
}

// The request's deadline stays here: followers may outlast it, and Review cancels the call when
// nobody is left.
void Flight::CallUpstream() {
  const HttpRequest& request = leader_->request();
  const TextEdit& edit = leader_->parsed().ask_for_usage;
  call_time_ = Stopwatch();
  last_progress_ = sent_at_ = context_.clock.Now();
  call_ = context_.upstream->Start(
      {.target = request.target,
       .headers = UpstreamHeaders(request.headers, context_.options),
       .body = asked_for_usage_ ? edit.AppliedTo(request.body) : request.body},
      std::make_shared<UpstreamSink>(shared_from_this()));
}

void Flight::OnHead(ResponseHead head) {
  head_ = std::move(head);
  if (head_.status != 200) return;
  if (usage_refused_) context_.usage_refusals.Add(leader_->parsed().model);
  if (!IsEventStream(head_)) return;
  collector_ = leader_->format().NewCollector(context_.options.max_answer_bytes);
  if (collector_ == nullptr) return;
  if (is_audit() || context_.options.stale_if_error > absl::ZeroDuration()) {
    body_ = Body::kOpening;
    keep_alive_due_ = true;  // The caller would have had the head by now.
  } else {
    StartRelaying(Body::kEvents);
  }
}

void Flight::StartRelaying(Body body) {
  body_ = body;
  CacheReport report = LeaderReport();
  if (body == Body::kOpaque) report.entry_id = 0;
  leader_->Begin(report, std::move(head_));
  relay_.AddReader(leader_,
                   body == Body::kEvents
                       ? leader_->format().NewEditor(
                             {.drop_usage = asked_for_usage_ && !leader_->parsed().include_usage})
                       : nullptr);
}

void Flight::OnData(absl::string_view bytes) {
  if (collector_ != nullptr) {
    OnEvents(bytes, /*last=*/false);
  } else if (body_ == Body::kOpaque) {
    relay_.Append(std::string(bytes));
  } else {
    buffer_.append(bytes.data(), bytes.size());
    // Some upstreams send blank lines ahead of a slow answer.
    keep_alive_due_ |= head_.status == 200 && std::ranges::all_of(bytes, absl::ascii_isspace) &&
                       std::ranges::all_of(buffer_, absl::ascii_isspace);
    if (std::cmp_less_equal(buffer_.size(), context_.options.max_answer_bytes)) return;
    context_.telemetry.Count(Fallback::kAnswerTooLarge, "an answer is over --max-answer");
    context_.NoteStatus(head_.status);
    StartRelaying(Body::kOpaque);
    relay_.Append(std::exchange(buffer_, {}));
    SettleUnfinished();
  }
}

void Flight::OnEvents(absl::string_view bytes, bool last) {
  if (relay_.closed()) return;
  std::string piece;
  bool done = false;
  const auto take = [&](const SseEvent& event) {
    if (done) return;
    piece.append(event.raw.data(), event.raw.size());
    const EventKind kind = collector_->Add(event);
    done = kind == EventKind::kLast;
    keep_alive_due_ |= kind == EventKind::kAside;
    if (kind == EventKind::kPart) last_progress_ = context_.clock.Now();
  };
  const absl::Status parsed = parser_.Feed(bytes, take);
  if (last) parser_.Finish(take);
  relay_.Append(std::move(piece));

  if (body_ == Body::kOpening) {
    const bool ended = done || last;
    const bool failed =
        collector_->state() == StreamState::kError || (ended && !collector_->started());
    if (failed && is_audit()) context_.Tell(UpstreamError::kBrokenAnswer);  // It is never settled.
    if (failed && FallBack(absl::UnavailableError("the upstream's stream held no answer"))) {
      return;
    }
    if (failed || collector_->started() || collector_->state() != StreamState::kSound ||
        relay_.bytes() > kMaxOpeningBytes) {
      StartRelaying(Body::kEvents);
    }
  }
  if (done || collector_->state() != StreamState::kSound) SettleStream(/*whole=*/done);
  if (done) {
    relay_.Close(absl::OkStatus());
    since_done_.emplace();
  } else if (!parsed.ok()) {
    Fail(context_.NoteFailure(parsed));
  }
}

void Flight::SettleStream(bool whole) {
  if (settled_) return;
  if (collector_->state() == StreamState::kTooLarge) {
    context_.telemetry.Count(Fallback::kAnswerTooLarge, "an answer is over --max-answer");
  } else if (collector_->state() != StreamState::kSound || !whole || !collector_->finished()) {
    context_.Tell(UpstreamError::kBrokenAnswer);
  }
  Settle(collector_->Collected(leader_->parsed()),
         whole && collector_->state() == StreamState::kSound);
}

// What has come of a stream is counted, since it was paid for.
void Flight::SettleUnfinished() {
  if (settled_) return;
  NoteRefusal();
  Settle(collector_ != nullptr ? collector_->Collected(leader_->parsed()) : NoAnswer(),
         /*whole=*/false);
}

void Flight::OnEnd(const absl::Status& status) {
  call_.reset();
  if (!status.ok()) {
    if (!relay_.closed()) Fail(context_.NoteFailure(status));
  } else if (body_ == Body::kBuffered) {
    OnBufferedEnd();
  } else if (body_ == Body::kOpaque) {
    relay_.Close(status);
  } else {
    OnEvents({}, /*last=*/true);
    if (retired_) return;
    SettleStream(/*whole=*/false);
    // Clients take a tidy close for a whole answer, so it must be one, or have said why not.
    const bool explained = collector_->finished() || collector_->state() == StreamState::kError;
    relay_.Close(explained ? status
                           : absl::UnavailableError("the upstream's stream stopped early"));
  }
  since_done_.reset();
}

void Flight::OnBufferedEnd() {
  if (RefusedOurUsageRequest()) {
    asked_for_usage_ = false;
    usage_refused_ = true;
    buffer_.clear();
    CallUpstream();
    return;
  }
  context_.NoteStatus(head_.status);
  NoteRefusal();
  const bool answered = head_.status == 200;
  absl::StatusOr<ParsedAnswer> read =
      answered ? leader_->format().ReadAnswer(buffer_, leader_->parsed()) : NoAnswer();
  const bool broken = answered && !read.ok();
  if (broken) context_.Tell(UpstreamError::kBrokenAnswer);
  if (broken || IsOutage(head_.status)) {
    const std::string what = broken ? "200, with no answer inside" : absl::StrCat(head_.status);
    if (FallBack(absl::UnavailableError("the upstream answered " + what))) return;
  }
  CacheReport report = LeaderReport();
  report.stored = Settle(std::move(read), /*whole=*/true);
  if (!report.stored) report.entry_id = 0;
  leader_->SendWhole(report, std::move(head_), std::move(buffer_));
}

// Such an error answers our addition, not the caller's request, which has yet to be put.
bool Flight::RefusedOurUsageRequest() const {
  return asked_for_usage_ && leader_->format().RefusesUsageRequest(head_.status, buffer_);
}

bool Flight::is_audit() const { return miss_.lookup.outcome == Outcome::kAudit; }

// An audit was our idea, so its failure is not the caller's. Any other caller may get a stale
// answer, which ends its response, so that the failure is then sent to nobody.
bool Flight::FallBack(absl::Status failure) {
  if (!is_audit()) {
    leader_->ReplayStale(miss_);
    return false;
  }
  exits_.audit_failed(Disband("the shared call failed"), std::move(failure));
  Retire();
  return true;
}

void Flight::NoteRefusal() {
  if (RefusesCredential(head_.status, buffer_)) context_.credentials.Reject(leader_->caller());
}

// Before anyone has been sent anything: releases the followers, and gives up the leader.
ExchangePtr Flight::Disband(absl::string_view cause) {
  settled_ = true;
  owner_.OnClosed(*this);
  followers_.ReleaseAll(cause);
  return std::move(leader_);
}

void Flight::Fail(const absl::Status& status) {
  call_.reset();
  if (!relaying() && FallBack(status)) return;
  SettleUnfinished();
  relay_.Close(status);
  if (!relaying()) leader_->End(status);
}

bool Flight::Settle(absl::StatusOr<ParsedAnswer> read, bool whole) {
  settled_ = true;
  const absl::Duration latency = call_time_.Elapsed();
  context_.telemetry.Time(Step::kUpstream, latency);

  Answer answer;
  std::optional<Query> query = leader_->query();
  if (read.ok() && query) {
    query->lifetime = std::min(query->lifetime, context_.matcher.Screen(leader_->parsed(), *read));
    query->no_store |= query->lifetime == absl::ZeroDuration();
  }
  leader_->NoteMiss(miss_, whole && read.ok() ? read->flaw : "was an error, or broke off");
  whole = whole && read.ok() && read->flaw.empty();
  if (read.ok()) {
    context_.credentials.Accept(leader_->caller(), sent_at_);
    answer = context_.mapper.PriceAnswer(leader_->format(), leader_->parsed().model,
                                         *std::move(read), latency);
  }
  const Outcome outcome = miss_.lookup.outcome;
  const bool stored =
      whole && query && outcome != Outcome::kBypass &&
      context_.engine.Store(*query, miss_.lookup, answer, 1 + followers_.arrivals());
  // Only after the store, so that an identical request finds either this call or its answer.
  owner_.OnClosed(*this);

  leader_->Summarise(outcome, answer, whole);
  CacheReport report = FollowerReport();
  if (!stored) report.entry_id = 0;
  for (Exchange* reader : relay_.readers()) {
    reader->EndSharing(report.entry_id, answer);
    reader->Summarise(Outcome::kShared, answer, whole);
  }
  if (whole) followers_.Serve(report, answer);
  followers_.ReleaseAll("the shared call gave no answer fit to share");
  return stored;
}

void Flight::Review() {
  if (followers_.Review(last_progress_)) owner_.OnClosed(*this);
  if (followers_.waiting() && collector_ != nullptr && collector_->started() &&
      relay_.has_start()) {
    const ParsedRequest& request = leader_->parsed();
    followers_.Seat(relay_, FollowerReport(),
                    asked_for_usage_ || (request.include_usage && request.ask_for_usage.empty()));
  }
  relay_.Pump(/*keep_start=*/!settled_);

  PassOnKeepAlive();

  const bool buffering = !relaying();
  const bool leader_waits = buffering && leader_->StillOpen();
  const bool wanted = leader_waits || followers_.waiting() || !relay_.empty();
  if (!wanted) SettleUnfinished();
  if (!wanted && !(since_done_ && since_done_->Elapsed() < kLingerAfterDone)) {
    Retire();
    return;
  }
  wants_data_ = buffering || followers_.waiting() || relay_.closed() || relay_.wants_more();
  if (wants_data_ && upstream_paused_.exchange(false) && call_ != nullptr) call_->Resume();
}

// Readers of the relay get the upstream's own.
void Flight::PassOnKeepAlive() {
  if (!keep_alive_due_ || settled_ || context_.clock.Now() - sent_at_ < kFirstKeepAlive) return;
  keep_alive_due_ = false;
  if (!relaying()) leader_->KeepAlive(LeaderReport(), head_);
  followers_.KeepAlive(FollowerReport());
}

void Flight::Retire() {
  retired_ = true;
  call_.reset();
  leader_.reset();
  owner_.OnRetired(*this);
}

CacheReport Flight::LeaderReport() const {
  const std::optional<Query>& query = leader_->query();
  const bool storable = query && !query->no_store;
  return {.outcome = miss_.lookup.outcome,
          .entry_id = storable ? miss_.lookup.entry_id : 0,
          .similarity = miss_.lookup.similarity,
          .risk = miss_.lookup.risk,
          .refreshed = miss_.wants_fresh()};
}

CacheReport Flight::FollowerReport() const {
  return {.outcome = Outcome::kShared, .entry_id = miss_.lookup.entry_id};
}

}  // namespace reprise::server
