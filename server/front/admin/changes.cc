// The admin calls that change what the cache holds. Each is confirmed only once it is on disk.
#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "core/base/status.h"
#include "core/store/store.h"
#include "server/diagnosis/diagnoser.h"
#include "server/front/admin/admin_api.h"
#include "server/front/admin/conversions.h"
#include "server/front/admin/purging.h"
#include "server/front/proto/conversions.h"
#include "server/matching/matcher.h"
#include "server/receipts/receipts.h"
#include "server/transfer/transfer.h"
#include "server/wire/errors.h"

namespace reprise::server {
namespace {

absl::Status Confirm(Store& store) {
  absl::Status flushed = store.Flush();
  if (flushed.ok()) return flushed;
  return WithContext(absl::UnavailableError(flushed.message()),
                     "done in memory, but a restart may undo it");
}

absl::Status CheckCounts(const v1::LoadRequest::Row& row) {
  for (const auto& [field, value] : {std::pair("arrivals", row.arrivals()),
                                     {"calls", row.calls()},
                                     {"total_cost", row.total_cost()}}) {
    if (!std::isfinite(value) || value < 0) return InvalidField(field, "must be 0 or more");
  }
  if (row.total_cost() > 0 && row.calls() == 0) return InvalidField("total_cost", "needs calls");
  return absl::OkStatus();
}

absl::StatusOr<Record> ToRecord(const v1::LoadRequest::Row& row, const v1::LoadRequest& batch,
                                const AdminParts& parts) {
  REPRISE_RETURN_IF_ERROR(CheckCounts(row));
  REPRISE_ASSIGN_OR_RETURN(Caller caller,
                           ToCaller(batch.caller(), row.wire_format(), parts.mapper));
  caller.headers.insert(caller.headers.end(), row.headers().begin(), row.headers().end());
  REPRISE_ASSIGN_OR_RETURN(const Controls controls, ToControls(row.controls()));
  REPRISE_ASSIGN_OR_RETURN(
      const Query query,
      parts.matcher.ToQuery(caller, row.request_json(), controls, Matcher::Purpose::kLoad));
  parts.diagnoser.NoteLoaded(caller, row.request_json(), controls, query);
  Record record = {.address = query.address,
                   .text = query.text,
                   .labels = query.labels,
                   .exact_only = query.exact_only,
                   .arrivals = std::max(row.arrivals(), 1.0),
                   .costs = {.calls = row.calls(), .total = row.total_cost()}};
  if (row.answer_case() == v1::LoadRequest::Row::ANSWER_NOT_SET) return record;

  const absl::Time now = parts.clock.Now();
  Entry entry = {.labels = query.labels,
                 .asked_at = now,
                 .stored_at = now,
                 .expires_at = now + std::min(query.lifetime, parts.engine_options.lifetime),
                 .pinned = batch.pin()};
  REPRISE_ASSIGN_OR_RETURN(
      entry.answer,
      row.has_answer_text()
          ? parts.mapper.TextToAnswer(*caller.format, row.request_json(), row.answer_text())
          : parts.mapper.ToAnswer(*caller.format, row.request_json(), row.completion_json()));
  if (row.calls() == 0 && row.has_completion_json()) {
    record.costs = {.calls = 1, .total = entry.answer.cost};
  }
  record.entry = std::make_shared<const Entry>(std::move(entry));
  record.in_main_set = true;
  return record;
}

absl::Status WhyRefused(const Record& record, const Engine& engine) {
  if (record.entry && record.entry->pinned) {
    return absl::ResourceExhaustedError(
        "there is no room to pin it: pins may fill --capacity and half of --max-memory, and a "
        "catalogue takes none");
  }
  const std::optional<Record> held = engine.Snapshot(record.address.key);
  if (held && held->entry && held->entry->pinned) {
    return absl::AlreadyExistsError("its prompt has a pinned answer, which only a pin can replace");
  }
  return absl::ResourceExhaustedError("too large to keep, or not in the proxy's catalogue");
}

void Reject(int index, const absl::Status& why, v1::Rejection& rejection) {
  rejection.set_index(index);
  rejection.set_reason(std::string(why.message()));
}

void Count(Imported result, v1::ImportResponse& response) {
  switch (result) {
    case Imported::kHeader:
      break;
    case Imported::kEntry:
      response.set_entries(response.entries() + 1);
      break;
    case Imported::kPrompt:
      response.set_remembered_prompts(response.remembered_prompts() + 1);
      break;
    case Imported::kExpired:
      response.set_expired(response.expired() + 1);
      break;
    case Imported::kRefused:
      response.set_refused(response.refused() + 1);
      break;
  }
}

}  // namespace

absl::StatusOr<v1::FeedbackResponse> AdminApi::Feedback(const v1::FeedbackRequest& request) {
  REPRISE_ASSIGN_OR_RETURN(const auto feedback, ToFeedback(request));
  REPRISE_RETURN_IF_ERROR(parts_.engine.Report(parts_.matcher.WithMatchedText(feedback)));
  if (feedback.wrong) REPRISE_RETURN_IF_ERROR(Confirm(parts_.store));
  return v1::FeedbackResponse();
}

absl::StatusOr<v1::PurgeResponse> AdminApi::Purge(const v1::PurgeRequest& request) {
  REPRISE_ASSIGN_OR_RETURN(const Selector selector, ToSelector(request.selector(), parts_.mapper));
  const bool has_condition = !selector.selects_all();
  if (has_condition && request.all()) {
    return InvalidField("all", "may not be given with a condition");
  }
  if (!has_condition && !request.all()) {
    return InvalidField("selector", "needs a condition; to purge everything, set all");
  }
  const PurgeOptions options{.with_copies = request.with_copies(), .dry_run = request.dry_run()};
  REPRISE_ASSIGN_OR_RETURN(v1::PurgeResponse response, RunPurge(parts_.engine, selector, options));
  if (!request.dry_run()) {
    const absl::Status receipts_removed = parts_.receipts.Remove(selector);
    REPRISE_RETURN_IF_ERROR(Confirm(parts_.store));
    REPRISE_RETURN_IF_ERROR(receipts_removed);
  }
  return response;
}

absl::StatusOr<v1::LoadResponse> AdminApi::Load(const v1::LoadRequest& request) {
  REPRISE_ASSIGN_OR_RETURN(const Caller caller, ToCaller(request.caller(), {}, parts_.mapper));
  REPRISE_ASSIGN_OR_RETURN(const Digest tenant, parts_.mapper.TenantOf(caller));
  v1::LoadResponse response;
  response.set_tenant_id(tenant.Hex());
  if (request.rows().empty()) return response;
  for (int i = 0; i < request.rows_size(); ++i) {
    absl::StatusOr<Record> record = ToRecord(request.rows(i), request, parts_);
    const std::shared_ptr<const Entry> entry = record.ok() ? record->entry : nullptr;
    if (!record.ok()) {
      Reject(i, record.status(), *response.add_rejections());
    } else if (!parts_.engine.Restore(*record, Origin::kLocal)) {
      Reject(i, WhyRefused(*record, parts_.engine), *response.add_rejections());
    } else if (entry != nullptr) {
      response.set_answer_cost(response.answer_cost() + entry->answer.cost);
      response.set_entries(response.entries() + 1);
    } else {
      response.set_remembered_prompts(response.remembered_prompts() + 1);
    }
  }
  REPRISE_RETURN_IF_ERROR(Confirm(parts_.store));
  return response;
}

absl::StatusOr<v1::ImportResponse> AdminApi::Import(const v1::ImportRequest& request) {
  v1::ImportResponse response;
  for (int i = 0; i < request.lines_size(); ++i) {
    const absl::StatusOr<Imported> result = parts_.transfer.Import(request.lines(i), request.pin());
    if (!result.ok()) {
      Reject(i, result.status(), *response.mutable_stopped_at());
      break;
    }
    Count(*result, response);
  }
  REPRISE_RETURN_IF_ERROR(Confirm(parts_.store));
  return response;
}

}  // namespace reprise::server
