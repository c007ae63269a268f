// A token leads to two keys: its own, and its group's. The first hit on a prompt is kept under its
// own, so deleting it erases the text. Identical hits in the same period are kept once, under their
// group's. Deleting either kind puts a mark under the token's own key, which is looked at first.
#include "server/receipts/receipts.h"

#include <algorithm>
#include <atomic>
#include <filesystem>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/lru_map.h"
#include "core/base/mutex.h"
#include "core/base/status.h"
#include "core/embed/embedder.h"
#include "core/risk/fixed_risk.h"
#include "core/store/side_store.h"
#include "server/receipts/token.h"
#include "server/store/store_setup.h"

namespace reprise::server {
namespace {

constexpr const char* kFileName = "receipts.db";
constexpr absl::string_view kDeleted = "deleted";
constexpr int64_t kLeastBytes = 64 << 10;
constexpr int64_t kMostReceipts = 100'000'000;  // Their bytes are the real limit.
// A shared receipt outlasts its first hit's id by up to this fraction of the lifetime.
constexpr int kPeriodsPerLifetime = 24;
// An older receipt has arrived if it ever will. This allows for clocks that differ.
constexpr absl::Duration kRecent = absl::Seconds(30);
constexpr size_t kRecentHits = 8192;
// New receipts leave this fraction of the memory to deletions and those of other replicas.
constexpr int64_t kReserveDivisor = 8;
// The fleet carries records of up to 1 MiB.
constexpr size_t kMaxSharedBytes = size_t{1000} << 10;

// An engine selects by an id that no two entries have, so the answer's id goes in a tag.
std::string TagOf(EntryId id) { return absl::StrCat("entry ", FormatEntryId(id)); }

class EngineReceipts final : public Receipts {
 public:
  EngineReceipts(const ReceiptOptions& options, Parts parts)
      : options_(options), parts_(std::move(parts)) {}

  absl::Status Start() {
    const absl::Duration longest_life = options_.lifetime + period_;
    REPRISE_ASSIGN_OR_RETURN(
        engine_, Engine::Create({.capacity = kMostReceipts,
                                 .max_bytes = options_.max_bytes,
                                 .lifetime = longest_life,
                                 .lifetimes_remembered = 0,
                                 .retention = Retention::kLru},
                                {parts_.embedder, *risk_, parts_.clock, parts_.telemetry}));
    if (!parts_.data_dir.empty()) {
      REPRISE_ASSIGN_OR_RETURN(
          store_, OpenSideStore(std::filesystem::path(parts_.data_dir) / kFileName,
                                NewRecordCodec(parts_.embedder), file_key_, parts_.telemetry));
      REPRISE_RETURN_IF_ERROR(store_->Start(*engine_));
    }
    FleetOptions fleet = parts_.fleet;
    absl::StrAppend(&fleet.prefix, ":receipts");
    REPRISE_ASSIGN_OR_RETURN(fleet_, Fleet::Join(fleet, {.engine = *engine_,
                                                         .store = *store_,
                                                         .key = parts_.key,
                                                         .embedder = parts_.embedder.model_id(),
                                                         .answer_life = longest_life,
                                                         .clock = parts_.clock,
                                                         .telemetry = parts_.telemetry,
                                                         .settles_key = false}));
    Expire();
    return absl::OkStatus();
  }

  bool CanKeep() const override {
    if (full_) {
      return Refuse(
          "--receipt-memory is full, so Responses requests miss unless they set store to false");
    }
    return fleet_ == nullptr || fleet_->connected() ||
           Refuse("without Redis, the id of a Responses hit would not work on other replicas");
  }

  std::optional<std::string> Keep(const Hit& hit, Writer write) override {
    const absl::Time now = parts_.clock.Now();
    const absl::Time period_end =
        absl::UnixEpoch() + absl::Floor(now - absl::UnixEpoch(), period_) + period_;
    const Digest likeness = LikenessOf(hit, period_end);
    if (hit.entry_id == 0 || !IsRepeat(likeness)) {
      std::string token = NewToken();
      if (!KeepAs(token, hit, write)) return std::nullopt;
      return token;
    }
    const Token token{.issuer = Issuer(),
                      .issued_at = now,
                      .group = std::string(likeness.bytes().substr(0, Token::kGroupBytes))};
    const Digest key = KeyOf(hit.caller, token.group);
    if (EntryAt(key) == nullptr && !Put(key, hit, write, period_end + options_.lifetime)) {
      return std::nullopt;
    }
    return token.Mint();
  }

  std::string NewToken() const override {
    return Token{Issuer(), parts_.clock.Now(), RandomBytes(Token::kGroupBytes)}.Mint();
  }

  bool KeepAs(absl::string_view token, const Hit& hit, Writer write) override {
    return Put(KeyOf(hit.caller, token), hit, write, parts_.clock.Now() + options_.lifetime);
  }

  FoundReceipt Find(const Identity& caller, absl::string_view token) const override {
    const std::optional<Token> parsed = Token::Parse(token);
    if (!parsed) return {};
    if (parsed->issuer != Issuer()) return {.foreign = true};
    if (parts_.clock.Now() > parsed->issued_at + options_.lifetime) return {};
    std::shared_ptr<const Entry> entry = HeldFor(caller, token, *parsed);
    if (entry != nullptr && entry->answer.body == kDeleted) return {};
    return {.entry = std::move(entry)};
  }

  bool MayBeOnItsWay(const Identity& caller, absl::string_view token) const override {
    const std::optional<Token> parsed = Token::Parse(token);
    return fleet_ != nullptr && parsed && parsed->issuer == Issuer() &&
           absl::AbsDuration(parts_.clock.Now() - parsed->issued_at) < kRecent &&
           HeldFor(caller, token, *parsed) == nullptr;
  }

  absl::Status Delete(const Identity& caller, absl::string_view token) override {
    const std::shared_ptr<const Entry> receipt = Find(caller, token).entry;
    if (receipt == nullptr) return absl::OkStatus();
    // The newer of two entries wins, whatever the replicas' clocks say.
    const absl::Time at = std::max(parts_.clock.Now(), receipt->stored_at + absl::Microseconds(1));
    // With no labels, only a purge that takes a shared receipt can take its mark. In a scope of its
    // own, it makes the engine forget the receipt's prompt too.
    const Digest key = KeyOf(caller, token);
    const bool marked = Restore({.address = {.tenant = caller.tenant, .scope = key, .key = key}},
                                {.answer = {.body = std::string(kDeleted)},
                                 .stored_at = at,
                                 .expires_at = receipt->expires_at});
    return marked ? store_->Flush() : absl::InternalError("the response could not be deleted");
  }

  absl::Status Remove(Selector selector) override {
    if (selector.id) selector.tag = TagOf(*std::exchange(selector.id, std::nullopt));
    REPRISE_RETURN_IF_ERROR(engine_->Remove({.selector = std::move(selector)}).status());
    MeasureRoom();
    return store_->Flush();
  }

  void Expire() override {
    engine_->Expire();
    MeasureRoom();
  }

  EngineStats Stats() const override { return engine_->Stats(); }

  absl::Status Stop() override {
    fleet_ = nullptr;
    return store_->Stop();
  }

 private:
  bool Refuse(absl::string_view cause) const {
    parts_.telemetry.Count(Fallback::kReceiptRefused, cause);
    return false;
  }

  std::string Issuer() const { return Token::IssuerFor(parts_.key.hash()); }

  Digest KeyOf(const Identity& caller, absl::string_view name) const {
    return parts_.key.hash().Of({"receipt", caller.tenant.bytes(), caller.setting.bytes(), name});
  }

  Digest LikenessOf(const Hit& hit, absl::Time period_end) const {
    std::string rest = absl::StrCat(hit.entry_id, " ", absl::ToUnixMillis(period_end));
    for (const std::string& tag : hit.query.labels.tags) absl::StrAppend(&rest, "\n", tag);
    return parts_.key.hash().Of(
        {"receipt group", hit.query.address.key.bytes(), rest, hit.request, hit.parent_id});
  }

  bool IsRepeat(const Digest& likeness) {
    const MutexLock lock(mutex_);
    if (recent_.Find(likeness) != nullptr) return true;
    recent_.Put(likeness, true);
    return false;
  }

  std::shared_ptr<const Entry> EntryAt(const Digest& key) const {
    return engine_->FindStale({.address = {.key = key}});
  }

  std::shared_ptr<const Entry> HeldFor(const Identity& caller, absl::string_view token,
                                       const Token& parsed) const {
    std::shared_ptr<const Entry> own = EntryAt(KeyOf(caller, token));
    return own != nullptr ? own : EntryAt(KeyOf(caller, parsed.group));
  }

  bool Put(const Digest& key, const Hit& hit, Writer write, absl::Time expires_at) {
    absl::StatusOr<std::string> body = write();
    if (!body.ok()) return Refuse(absl::StrCat("a receipt ", body.status().message()));
    const size_t bytes = body->size() + hit.query.text.size() + hit.answer.text.size();
    if (std::cmp_greater(bytes, options_.max_bytes / kReserveDivisor) ||
        (fleet_ != nullptr && bytes > kMaxSharedBytes)) {
      return Refuse("a request and its answer are too large for a receipt");
    }
    Labels labels = hit.query.labels;
    labels.tags.push_back(TagOf(hit.entry_id));
    return Restore({.address = {.tenant = hit.caller.tenant, .key = key},
                    .text = hit.query.text,
                    .labels = labels,
                    .vector = VectorOfEntry(hit.entry_id)},
                   {.answer = {.body = *std::move(body),
                               .text = hit.answer.text,
                               .wire_format = hit.answer.wire_format},
                    .labels = labels,
                    .expires_at = expires_at}) ||
           Refuse("a receipt was not taken in");
  }

  // With it, a purge by similarity finds the receipts of the answers that it finds, and need not
  // embed each of them.
  PackedVector VectorOfEntry(EntryId id) const {
    absl::StatusOr<Engine::Page> page =
        parts_.answers.List({.id = id}, /*entries_only=*/false, /*cursor=*/0, /*limit=*/1);
    return page.ok() && !page->records.empty() ? std::move(page->records.front().vector)
                                               : PackedVector();
  }

  bool Restore(Record record, Entry entry) {
    record.exact_only = true;
    record.entry = std::make_shared<const Entry>(std::move(entry));
    const bool kept = engine_->Restore(std::move(record), Origin::kLocal);
    MeasureRoom();
    return kept;
  }

  void MeasureRoom() {
    full_ = engine_->Stats().bytes > options_.max_bytes - (options_.max_bytes / kReserveDivisor);
  }

  const ReceiptOptions options_;
  const Parts parts_;
  const absl::Duration period_ = options_.lifetime / kPeriodsPerLifetime;
  const std::unique_ptr<RiskModel> risk_ = MakeFixedRisk({});  // It is never asked.
  // The real key is kept with the answers. Under another, old receipts are simply never found.
  ScopeKey file_key_{"the key is kept with the answers"};
  std::unique_ptr<Engine> engine_;
  std::unique_ptr<Store> store_ = std::make_unique<Store>();
  std::unique_ptr<Fleet> fleet_;
  std::atomic<bool> full_ = false;
  Mutex mutex_;
  LruMap<Digest, bool> recent_ ABSL_GUARDED_BY(mutex_){kRecentHits};
};

}  // namespace

void Declare(cli::Flags& flags, ReceiptOptions& options) {
  flags.Duration("receipt-lifetime", options.lifetime,
                 "How long the id of a Responses hit can be continued from, fetched or deleted");
  flags.Bytes("receipt-memory", options.max_bytes,
              "The most memory for what those ids stand for, on top of --max-memory");
}

absl::StatusOr<std::unique_ptr<Receipts>> Receipts::Open(const ReceiptOptions& options,
                                                         Parts parts) {
  if (options.lifetime < absl::Seconds(1) || options.lifetime == absl::InfiniteDuration()) {
    return absl::InvalidArgumentError("--receipt-lifetime must be at least 1s, and finite");
  }
  if (options.max_bytes < kLeastBytes) {
    return absl::InvalidArgumentError("--receipt-memory must be at least 64KiB");
  }
  auto receipts = std::make_unique<EngineReceipts>(options, std::move(parts));
  REPRISE_RETURN_IF_ERROR(receipts->Start());
  return receipts;
}

}  // namespace reprise::server
