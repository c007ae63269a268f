// The admin calls that show what the cache holds, and change nothing.
#include <algorithm>
#include <string>

#include <optional>

#include "absl/strings/str_cat.h"
#include "cli/settings/terminal.h"
#include "core/base/status.h"
#include "core/embed/known_models.h"
#include "server/diagnosis/diagnoser.h"
#include "server/front/admin/admin_api.h"
#include "server/front/admin/conversions.h"
#include "server/front/proto/conversions.h"
#include "server/matching/matcher.h"
#include "server/transfer/transfer.h"
#include "server/wire/chat/proto_request.h"
#include "server/wire/errors.h"

namespace reprise::server {
namespace {

constexpr int kDefaultPageSize = 100;
constexpr int kMaxPageSize = 1000;
// An export's page ends after this many bytes, well within the 4 MiB that gRPC clients take.
constexpr size_t kExportPageBytes = size_t{1} << 20;
constexpr size_t kRecordsPerListing = 16;

v1::Explanation ExplanationToProto(const Explanation& found, const Query& query) {
  v1::Explanation explanation;
  explanation.set_outcome(OutcomeToProto(found.outcome));
  explanation.set_reason(found.reason);
  explanation.set_similarity(found.similarity);
  explanation.set_risk(found.risk);
  explanation.set_guard(found.guard);
  explanation.mutable_unmatched_asked()->Add(found.unmatched_asked.begin(),
                                             found.unmatched_asked.end());
  explanation.mutable_unmatched_held()->Add(found.unmatched_held.begin(),
                                            found.unmatched_held.end());
  explanation.set_would_check(found.would_check);
  explanation.set_price(found.price);
  explanation.set_cost_bound(found.cost_bound);
  Record candidate = {.address = query.address, .text = query.text, .entry = found.candidate};
  for (const Explanation::Near& near : found.neighbours) {
    v1::Explanation::Neighbour& neighbour = *explanation.add_neighbours();
    neighbour.set_prompt(cli::Shorten(near.text, kPreviewBytes));
    neighbour.set_similarity(near.similarity);
    if (near.entry_id != 0) neighbour.set_entry_id(FormatEntryId(near.entry_id));
    if (found.candidate && near.entry_id == found.candidate->id) candidate.text = near.text;
  }
  if (found.candidate) *explanation.mutable_candidate() = ToEntry(candidate, kPreviewBytes);
  return explanation;
}

v1::CostQuote QuoteFor(const Query& query, const Pricing& pricing) {
  v1::CostQuote quote;
  quote.set_unit(kCostUnitNames[static_cast<size_t>(pricing.unit())]);
  quote.set_input(query.input_cost);
  quote.set_per_output_token(pricing.Cost(query.labels.model, {.output_tokens = 1},
                                          PromptCacheUse(), absl::ZeroDuration()));
  return quote;
}

absl::StatusOr<v1::Explanation> ExplainIn(absl::string_view wire_format,
                                          const v1::ExplainRequest& request, absl::string_view json,
                                          const AdminParts& parts) {
  REPRISE_ASSIGN_OR_RETURN(Caller caller, ToCaller(request.caller(), wire_format, parts.mapper));
  const auto& headers = request.request().headers();
  caller.headers.insert(caller.headers.end(), headers.begin(), headers.end());
  REPRISE_ASSIGN_OR_RETURN(const Controls controls, ToControls(request.request().controls()));
  Matcher::Reading reading;
  const absl::StatusOr<Query> query =
      parts.matcher.ToQuery(caller, json, controls, Matcher::Purpose::kInspect, &reading);
  if (query.ok()) {
    Explanation found = parts.engine.Explain(*query);
    if (found.outcome == Outcome::kMiss && !reading.why_exact_only.empty()) {
      absl::StrAppend(&found.reason, ": ", reading.why_exact_only);
    } else if (found.outcome == Outcome::kMiss && found.neighbours.empty() && !query->exact_only) {
      const std::string others = parts.diagnoser.DescribeScope(caller, json, controls, *query);
      if (!others.empty()) {
        absl::StrAppend(&found.reason, "; the closest recent scope differs in ", others);
      }
    }
    v1::Explanation explanation = ExplanationToProto(found, *query);
    *explanation.mutable_quote() = QuoteFor(*query, parts.mapper.pricing());
    return explanation;
  }
  if (!absl::IsFailedPrecondition(query.status())) return query.status();
  v1::Explanation bypass;
  bypass.set_outcome(v1::OUTCOME_BYPASS);
  bypass.set_reason(std::string(query.status().message()));
  return bypass;
}

// How near a request comes to a hit.
int Nearness(const absl::StatusOr<v1::Explanation>& explanation) {
  if (!explanation.ok()) return 0;
  if (explanation->outcome() == v1::OUTCOME_EXACT) return 4;
  if (explanation->outcome() == v1::OUTCOME_SEMANTIC) return 3;
  return explanation->has_candidate() || !explanation->neighbours().empty() ? 2 : 1;
}

}  // namespace

absl::StatusOr<v1::ListEntriesResponse> AdminApi::ListEntries(
    const v1::ListEntriesRequest& request) {
  if (request.page_size() < 0) return InvalidField("page_size", "may not be negative");
  const int size = request.page_size() == 0 ? kDefaultPageSize : request.page_size();
  REPRISE_ASSIGN_OR_RETURN(const Selector selector, ToSelector(request.selector(), parts_.mapper));
  REPRISE_ASSIGN_OR_RETURN(const uint64_t cursor, ToCursor(request.page_token()));
  REPRISE_ASSIGN_OR_RETURN(
      const Engine::Page page,
      parts_.engine.List(selector, /*entries_only=*/true, cursor, std::min(size, kMaxPageSize)));
  v1::ListEntriesResponse response;
  for (const Record& record : page.records) {
    *response.add_entries() = ToEntry(record, kPreviewBytes);
  }
  response.set_next_page_token(ToPageToken(page.next));
  return response;
}

absl::StatusOr<v1::Entry> AdminApi::GetEntry(const v1::GetEntryRequest& request) {
  REPRISE_ASSIGN_OR_RETURN(const EntryId id, ToEntryId("id", request.id()));
  REPRISE_ASSIGN_OR_RETURN(const Engine::Page page,
                           parts_.engine.List({.id = id}, /*entries_only=*/true, 0, 1));
  if (page.records.empty()) {
    return absl::NotFoundError(absl::StrCat("no entry has the id ", FormatEntryId(id)));
  }
  v1::Entry entry = ToEntry(page.records.front(), kWholeText);
  entry.set_completion_json(page.records.front().entry->answer.body);
  return entry;
}

absl::StatusOr<v1::ListHitsResponse> AdminApi::ListHits(const v1::ListHitsRequest& request) {
  if (request.limit() < 0) return InvalidField("limit", "may not be negative");
  v1::ListHitsResponse response;
  for (const SemanticHit& hit : parts_.engine.RecentHits()) {
    *response.add_hits() = ToSemanticHit(hit);
    if (response.hits_size() == request.limit()) break;
  }
  return response;
}

absl::StatusOr<v1::Explanation> AdminApi::Explain(const v1::ExplainRequest& request) {
  std::string json = request.request_json();
  if (json.empty()) {
    REPRISE_ASSIGN_OR_RETURN(json, chat::ToOpenAiJson(request.request(), chat::Delivery::kWhole));
  }
  const auto explain_in = [&](absl::string_view name) {
    absl::StatusOr<v1::Explanation> explanation = ExplainIn(name, request, json, parts_);
    if (explanation.ok()) explanation->set_wire_format(std::string(name));
    return explanation;
  };
  if (!request.wire_format().empty()) return explain_in(request.wire_format());

  // A body does not say which path it is for, and some read well in several formats.
  std::optional<absl::StatusOr<v1::Explanation>> best;
  for (const WireFormat* format : AllFormats()) {
    absl::StatusOr<v1::Explanation> next = explain_in(format->name());
    if (!best || Nearness(next) > Nearness(*best)) best = std::move(next);
  }
  return std::move(best).value_or(absl::InternalError("there are no wire formats"));
}

absl::StatusOr<v1::Diagnosis> AdminApi::Diagnose(const v1::DiagnoseRequest& /*request*/) {
  const Diagnosis found = parts_.diagnoser.Diagnose();
  v1::Diagnosis diagnosis;
  diagnosis.set_requests(found.requests);
  diagnosis.set_upstream_requests(found.upstream_requests);
  for (const auto& [blame, requests, cost_share] : found.findings) {
    const CauseWords& words = WordsFor(blame.cause);
    v1::Diagnosis::Finding& finding = *diagnosis.add_findings();
    finding.set_cause(std::string(words.name));
    finding.set_summary(std::string(words.summary));
    finding.set_subject(blame.subject);
    finding.set_requests(requests);
    finding.set_cost_share(cost_share);
    finding.set_example(blame.example);
    finding.set_advice(std::string(words.advice));
    // Whoever chose another embedder may have chosen it for this traffic.
    if (IsLikeDefaultModel(parts_.embedder) || !blame.setting.starts_with("--embedder ")) {
      finding.set_setting(blame.setting);
    }
  }
  return diagnosis;
}

absl::StatusOr<v1::ExportResponse> AdminApi::Export(const v1::ExportRequest& request) {
  REPRISE_ASSIGN_OR_RETURN(const Selector selector, ToSelector(request.selector(), parts_.mapper));
  REPRISE_ASSIGN_OR_RETURN(uint64_t cursor, ToCursor(request.page_token()));
  v1::ExportResponse response;
  if (cursor == 0) *response.add_lines() = parts_.transfer.Header();
  size_t bytes = 0;
  do {
    REPRISE_ASSIGN_OR_RETURN(
        const Engine::Page page,
        parts_.engine.List(selector, /*entries_only=*/false, cursor, kRecordsPerListing));
    for (const Record& record : page.records) {
      bytes += (*response.add_lines() = parts_.transfer.Export(record)).ByteSizeLong();
    }
    cursor = page.next;
  } while (cursor != 0 && bytes < kExportPageBytes);
  response.set_next_page_token(ToPageToken(cursor));
  return response;
}

}  // namespace reprise::server
