#include "server/transfer/record_proto.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <string>

#include "core/base/status.h"
#include "proto/times.h"
#include "server/tenancy/pricing.h"
#include "server/wire/formats.h"

namespace reprise::server {
namespace {

// A limit learned under another embedder means nothing here, so the answer serves only repeats.
constexpr float kOnlyRepeats = 1;

absl::Status Malformed(const std::string& what) {
  return absl::InvalidArgumentError("the record has a missing or malformed " + what);
}

void Write(const Labels& labels, v1::StoredRecord::Labels& stored) {
  stored.set_tenant(labels.tenant);
  stored.set_namespace_(labels.name_space);
  stored.set_model(labels.model);
  stored.mutable_tags()->Assign(labels.tags.begin(), labels.tags.end());
}

Labels Read(const v1::StoredRecord::Labels& stored) {
  return {.tenant = stored.tenant(),
          .name_space = stored.namespace_(),
          .model = stored.model(),
          .tags = {stored.tags().begin(), stored.tags().end()}};
}

void Write(const Address& address, v1::StoredRecord::Address& stored) {
  stored.set_tenant(std::string(address.tenant.bytes()));
  stored.set_family(std::string(address.family.bytes()));
  stored.set_scope(std::string(address.scope.bytes()));
  stored.set_key(std::string(address.key.bytes()));
}

absl::StatusOr<Address> Read(const v1::StoredRecord::Address& stored) {
  const std::optional<Digest> tenant = Digest::FromBytes(stored.tenant());
  const std::optional<Digest> family = Digest::FromBytes(stored.family());
  const std::optional<Digest> scope = Digest::FromBytes(stored.scope());
  const std::optional<Digest> key = Digest::FromBytes(stored.key());
  if (!tenant || !family || !scope || !key) return Malformed("address");
  return Address{*tenant, *family, *scope, *key};
}

bool AreAmounts(std::initializer_list<double> numbers) {
  return std::ranges::all_of(numbers, [](double n) { return std::isfinite(n) && n >= 0; });
}

constexpr std::array kReplayOnlyNames = {"", "plain", "stream"};  // By ReplayForm.

void Write(const Entry& entry, v1::StoredRecord::Entry& stored) {
  stored.set_id(FormatEntryId(entry.id));
  stored.set_body(entry.answer.body);
  stored.set_text(entry.answer.text);
  stored.set_input_tokens(entry.answer.usage.input_tokens);
  stored.set_output_tokens(entry.answer.usage.output_tokens);
  stored.set_cost(entry.answer.cost);
  stored.set_money(entry.answer.money);
  stored.set_list_money(entry.answer.list_money);
  stored.set_latency_seconds(absl::ToDoubleSeconds(entry.answer.latency));
  stored.set_exact_only(entry.answer.exact_only);
  // Left out for chat, so that releases without the field can still read the record as JSON.
  if (!entry.answer.wire_format.empty() && entry.answer.wire_format != ChatFormat().name()) {
    stored.set_wire_format(entry.answer.wire_format);
  }
  if (entry.answer.replay_form != ReplayForm::kEither) {
    stored.set_replay_only(kReplayOnlyNames[static_cast<size_t>(entry.answer.replay_form)]);
  }
  if (!entry.answer.has_old_key) stored.set_key_version(1);
  if (entry.pinned) stored.set_pinned(true);
  Write(entry.labels, *stored.mutable_labels());
  *stored.mutable_asked_at() = ToProto(entry.asked_at);
  *stored.mutable_stored_at() = ToProto(entry.stored_at);
  if (entry.expires_at != absl::InfiniteFuture()) {
    *stored.mutable_expires_at() = ToProto(entry.expires_at);
  }
}

double ListMoneyOf(const v1::StoredRecord::Entry& stored) {
  if (stored.has_list_money()) return stored.list_money();
  if (stored.money() > 0) return 0;
  return AtListPrice(stored.labels().model(), {stored.input_tokens(), stored.output_tokens()}, {});
}

absl::StatusOr<std::shared_ptr<const Entry>> Read(const v1::StoredRecord::Entry& stored) {
  const std::optional<EntryId> id = ParseEntryId(stored.id());
  if (!id) return Malformed("entry.id");
  if (stored.body().empty()) return Malformed("entry.body");
  if (!stored.has_asked_at() || !stored.has_stored_at()) return Malformed("time");
  const auto* const form = std::ranges::find(kReplayOnlyNames, stored.replay_only());
  if (form == kReplayOnlyNames.end()) return Malformed("entry.replay_only");
  const absl::string_view wire_format =
      stored.wire_format().empty() ? ChatFormat().name() : stored.wire_format();
  if (!AreAmounts({stored.cost(), stored.money(), stored.list_money(), stored.latency_seconds()}) ||
      stored.input_tokens() < 0 || stored.output_tokens() < 0) {
    return Malformed("cost");
  }
  return std::make_shared<const Entry>(
      Entry{.id = *id,
            .answer = {.body = stored.body(),
                       .text = stored.text(),
                       .usage = {stored.input_tokens(), stored.output_tokens()},
                       .cost = stored.cost(),
                       .money = stored.money(),
                       .list_money = ListMoneyOf(stored),
                       .latency = absl::Seconds(stored.latency_seconds()),
                       .exact_only = stored.exact_only(),
                       .replay_form = static_cast<ReplayForm>(form - kReplayOnlyNames.begin()),
                       .wire_format = std::string(wire_format),
                       .has_old_key = stored.key_version() == 0},
            .labels = Read(stored.labels()),
            .asked_at = FromProto(stored.asked_at()),
            .stored_at = FromProto(stored.stored_at()),
            .expires_at =
                stored.has_expires_at() ? FromProto(stored.expires_at()) : absl::InfiniteFuture(),
            .pinned = stored.pinned()});
}

void WriteEmbedding(const Record& record, absl::string_view embedder,
                    v1::StoredRecord::Embedding& stored) {
  stored.set_model(std::string(embedder));
  stored.set_prompt_vector(std::string(record.vector.bytes()));
  if (record.trace != nullptr) {
    stored.set_answer_vector(std::string(record.trace->vector.bytes()));
    stored.set_answer_marks(record.trace->marks);
  }
  if (record.wrong_at_similarity != Record().wrong_at_similarity) {
    stored.set_wrong_at_similarity(record.wrong_at_similarity);
  }
}

absl::StatusOr<PackedVector> ReadVector(const std::string& bytes) {
  if (bytes.empty()) return PackedVector();
  std::optional<PackedVector> vector = PackedVector::FromBytes(bytes);
  if (!vector) return Malformed("vector");
  return *std::move(vector);
}

absl::Status ReadEmbedding(const v1::StoredRecord::Embedding& stored, absl::string_view embedder,
                           Record& record) {
  const bool ours = stored.model() == embedder;
  if (stored.has_wrong_at_similarity()) {
    if (!std::isfinite(stored.wrong_at_similarity())) return Malformed("wrong_at_similarity");
    record.wrong_at_similarity = ours ? stored.wrong_at_similarity() : kOnlyRepeats;
  }
  if (!ours) return absl::OkStatus();
  REPRISE_ASSIGN_OR_RETURN(record.vector, ReadVector(stored.prompt_vector()));
  if (stored.answer_vector().empty() && stored.answer_marks().empty()) return absl::OkStatus();
  REPRISE_ASSIGN_OR_RETURN(PackedVector answer, ReadVector(stored.answer_vector()));
  record.trace =
      std::make_shared<const AnswerTrace>(AnswerTrace{std::move(answer), stored.answer_marks()});
  return absl::OkStatus();
}

void WriteEntryConditions(const Purge& purge, v1::StoredPurge::EntryConditions& stored) {
  const Selector& selector = purge.selector;
  *stored.mutable_at() = ToProto(purge.at);
  if (selector.answer_contains) stored.set_answer_contains(*selector.answer_contains);
  stored.set_pinned(selector.pinned == true);
  for (const Digest& answer : selector.answers) stored.add_answers(std::string(answer.bytes()));
}

// False if they are malformed, or include one that only a later release knows.
bool ReadEntryConditions(const v1::StoredPurge::EntryConditions& stored, Selector& selector) {
  if (stored.has_answer_contains()) selector.answer_contains = stored.answer_contains();
  if (stored.pinned()) selector.pinned = true;
  for (const std::string& bytes : stored.answers()) {
    const std::optional<Digest> answer = Digest::FromBytes(bytes);
    if (!answer) return false;
    selector.answers.push_back(*answer);
  }
  std::ranges::sort(selector.answers);
  const auto* const reflection = v1::StoredPurge::EntryConditions::GetReflection();
  return stored.has_at() && selector.reads_entry() && reflection->GetUnknownFields(stored).empty();
}

}  // namespace

v1::StoredRecord ToStored(const Record& record, absl::string_view embedder) {
  v1::StoredRecord stored;
  stored.set_prompt(record.text);
  if (record.entry != nullptr) Write(*record.entry, *stored.mutable_entry());
  Write(record.labels, *stored.mutable_labels());
  *stored.mutable_asked_at() = ToProto(record.asked_at);
  stored.set_exact_only(record.exact_only);
  stored.set_arrivals(record.arrivals);
  stored.set_calls(record.costs.calls);
  stored.set_total_cost(record.costs.total);
  stored.set_in_main_set(record.in_main_set);
  stored.set_hits(record.hits);
  Write(record.address, *stored.mutable_address());
  WriteEmbedding(record, embedder, *stored.mutable_embedding());
  return stored;
}

absl::StatusOr<Record> FromStored(const v1::StoredRecord& stored, absl::string_view embedder) {
  if (!AreAmounts({stored.arrivals(), stored.calls(), stored.total_cost()}) || stored.hits() < 0) {
    return Malformed("count");
  }
  Record record{.text = stored.prompt(),
                .labels = Read(stored.labels()),
                .asked_at = FromProto(stored.asked_at()),
                .exact_only = stored.exact_only(),
                .arrivals = stored.arrivals(),
                .costs = {stored.calls(), stored.total_cost()},
                .in_main_set = stored.in_main_set(),
                .hits = stored.hits()};
  REPRISE_ASSIGN_OR_RETURN(record.address, Read(stored.address()));
  if (stored.has_entry()) {
    REPRISE_ASSIGN_OR_RETURN(record.entry, Read(stored.entry()));
  }
  REPRISE_RETURN_IF_ERROR(ReadEmbedding(stored.embedding(), embedder, record));
  return record;
}

v1::StoredPurge ToStored(const DatedPurge& dated) {
  const Selector& selector = dated.purge.selector;
  v1::StoredPurge stored;
  if (selector.reads_entry()) {
    WriteEntryConditions(dated.purge, *stored.mutable_entry());
  } else {
    *stored.mutable_at() = ToProto(dated.purge.at);
  }
  if (dated.keep_until != absl::InfiniteFuture()) {
    *stored.mutable_keep_until() = ToProto(dated.keep_until);
  }
  if (selector.id) stored.set_entry_id(*selector.id);
  if (selector.tenant) stored.set_tenant(std::string(selector.tenant->bytes()));
  if (selector.name_space) stored.set_namespace_(*selector.name_space);
  if (selector.tag) stored.set_tag(*selector.tag);
  stored.set_spares_pinned(selector.pinned == false);
  if (selector.near_text) {
    stored.set_near_text(*selector.near_text);
    stored.set_min_similarity(selector.min_similarity);
  }
  return stored;
}

absl::StatusOr<DatedPurge> FromStored(const v1::StoredPurge& stored) {
  Selector selector;
  if (stored.has_entry_id()) selector.id = stored.entry_id();
  if (stored.has_tenant()) selector.tenant = Digest::FromBytes(stored.tenant());
  if (stored.has_namespace_()) selector.name_space = stored.namespace_();
  if (stored.has_tag()) selector.tag = stored.tag();
  if (stored.spares_pinned()) selector.pinned = false;
  if (stored.has_near_text()) {
    selector.near_text = stored.near_text();
    selector.min_similarity = stored.min_similarity();
  }
  const bool complete =
      stored.has_entry() ? ReadEntryConditions(stored.entry(), selector) : stored.has_at();
  if (!complete || stored.has_tenant() != selector.tenant.has_value() ||
      !std::isfinite(selector.min_similarity)) {
    return absl::InvalidArgumentError("the purge is malformed");
  }
  return DatedPurge{
      {std::move(selector), FromProto(stored.has_entry() ? stored.entry().at() : stored.at())},
      stored.has_keep_until() ? FromProto(stored.keep_until()) : absl::InfiniteFuture()};
}

}  // namespace reprise::server
