#include "server/front/admin/conversions.h"

#include <algorithm>
#include <optional>

#include "absl/algorithm/container.h"
#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "cli/settings/terminal.h"
#include "core/base/status.h"
#include "proto/times.h"
#include "server/front/proto/conversions.h"
#include "server/wire/errors.h"

namespace reprise::server {
namespace {

absl::StatusOr<std::optional<std::string>> Condition(absl::string_view field, bool is_set,
                                                     const std::string& value) {
  if (!is_set) return std::nullopt;
  if (absl::StripAsciiWhitespace(value).empty()) return InvalidField(field, "may not be empty");
  return value;
}

absl::StatusOr<std::optional<Digest>> TenantIn(const v1::Selector& selector,
                                               const RequestMapper& mapper) {
  if (selector.has_tenant() && selector.has_tenant_id()) {
    return InvalidField("tenant_id", "may not be given with tenant");
  }
  if (selector.has_tenant_id()) {
    const std::string& hex = selector.tenant_id();
    if (hex.size() != 2 * sizeof(Digest) || !absl::c_all_of(hex, absl::ascii_isxdigit)) {
      return InvalidField("tenant_id", "must be 32 hex digits, as an entry shows it");
    }
    return Digest::FromBytes(absl::HexStringToBytes(hex));
  }
  REPRISE_ASSIGN_OR_RETURN(const std::optional<std::string> name,
                           Condition("tenant", selector.has_tenant(), selector.tenant()));
  if (!name) return std::nullopt;
  return mapper.TenantOf({.tenant = *name});
}

}  // namespace

v1::Amount ToAmount(const Amount& counted) {
  v1::Amount amount;
  amount.set_input_tokens(counted.usage.input_tokens);
  amount.set_output_tokens(counted.usage.output_tokens);
  amount.set_money(counted.money);
  if (counted.list_money != 0) amount.set_list_money(counted.list_money);
  if (counted.unpriced_tokens != 0) amount.set_unpriced_tokens(counted.unpriced_tokens);
  return amount;
}

v1::Amount ToAmount(const Usage& usage, double money) {
  return ToAmount(Amount::Of(usage, money, /*list_money=*/0));
}

v1::Entry ToEntry(const Record& record, size_t max_text_bytes) {
  const Entry& held = *record.entry;
  v1::Entry entry;
  entry.set_id(FormatEntryId(held.id));
  entry.set_prompt(cli::Shorten(record.text, max_text_bytes));
  entry.set_answer(cli::Shorten(held.answer.text, max_text_bytes));
  entry.set_truncated(std::max(record.text.size(), held.answer.text.size()) > max_text_bytes);
  entry.set_tenant(held.labels.tenant);
  entry.set_tenant_id(record.address.tenant.Hex());
  entry.set_namespace_(held.labels.name_space);
  entry.set_model(held.labels.model);
  entry.mutable_tags()->Add(held.labels.tags.begin(), held.labels.tags.end());
  *entry.mutable_stored_at() = ToProto(held.stored_at);
  entry.set_pinned(held.pinned);
  if (!held.pinned) *entry.mutable_expires_at() = ToProto(held.expires_at);
  entry.set_hits(record.hits);
  *entry.mutable_cost() =
      ToAmount(Amount::Of(held.answer.usage, held.answer.money, held.answer.list_money));
  entry.set_exact_only(record.exact_only || held.answer.exact_only);
  entry.set_in_main_set(record.in_main_set);
  entry.set_wire_format(held.answer.wire_format);
  return entry;
}

v1::SemanticHit ToSemanticHit(const SemanticHit& served) {
  v1::SemanticHit hit;
  *hit.mutable_at() = ToProto(served.at);
  hit.set_entry_id(FormatEntryId(served.entry_id));
  hit.set_prompt(served.prompt);
  hit.set_entry_prompt(served.entry_prompt);
  hit.set_similarity(served.similarity);
  hit.set_risk(served.risk);
  hit.set_reported_wrong(served.reported_wrong);
  hit.set_tenant(served.labels.tenant);
  hit.set_namespace_(served.labels.name_space);
  hit.set_model(served.labels.model);
  hit.set_checked(served.checked);
  hit.mutable_unmatched_asked()->Add(served.unmatched_asked.begin(), served.unmatched_asked.end());
  hit.mutable_unmatched_held()->Add(served.unmatched_held.begin(), served.unmatched_held.end());
  return hit;
}

absl::StatusOr<Selector> ToSelector(const v1::Selector& selector, const RequestMapper& mapper) {
  Selector read;
  if (selector.has_entry_id()) {
    REPRISE_ASSIGN_OR_RETURN(read.id, ToEntryId("entry_id", selector.entry_id()));
  }
  REPRISE_ASSIGN_OR_RETURN(read.tenant, TenantIn(selector, mapper));
  REPRISE_ASSIGN_OR_RETURN(
      read.name_space, Condition("namespace", selector.has_namespace_(), selector.namespace_()));
  REPRISE_ASSIGN_OR_RETURN(read.tag, Condition("tag", selector.has_tag(), selector.tag()));
  REPRISE_ASSIGN_OR_RETURN(
      read.near_text, Condition("similar_to", selector.has_similar_to(), selector.similar_to()));
  REPRISE_ASSIGN_OR_RETURN(
      read.answer_contains,
      Condition("answer_contains", selector.has_answer_contains(), selector.answer_contains()));
  if (selector.has_pinned()) read.pinned = selector.pinned();
  if (selector.has_min_similarity()) {
    if (!read.near_text) return InvalidField("min_similarity", "needs similar_to");
    read.min_similarity = selector.min_similarity();
    const bool in_range = read.min_similarity > 0 && read.min_similarity <= 1;
    if (!in_range) return InvalidField("min_similarity", "must be a cosine above 0, and at most 1");
  }
  return read;
}

absl::StatusOr<Caller> ToCaller(const v1::Caller& caller, absl::string_view wire_format,
                                const RequestMapper& mapper) {
  Caller read = {.tenant = caller.tenant()};
  REPRISE_ASSIGN_OR_RETURN(read.format, FormatNamed(wire_format));
  if (!caller.credential().empty()) {
    read.headers = {CredentialIn(read.format->traits().credential_header, caller.credential())};
  }
  REPRISE_RETURN_IF_ERROR(mapper.TenantOf(read).status());
  return read;
}

absl::StatusOr<uint64_t> ToCursor(const std::string& page_token) {
  uint64_t cursor = 0;
  if (page_token.empty() || absl::SimpleAtoi(page_token, &cursor)) return cursor;
  return InvalidField("page_token", "must be the next_page_token of an earlier page");
}

std::string ToPageToken(uint64_t cursor) { return cursor == 0 ? "" : absl::StrCat(cursor); }

}  // namespace reprise::server
