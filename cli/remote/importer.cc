#include "cli/remote/importer.h"

#include <utility>

#include "absl/strings/match.h"
#include "core/base/status.h"
#include "core/io/text_file.h"
#include "proto/json.h"

namespace reprise::cli {
namespace {

constexpr size_t kBatchBytes = size_t{1} << 20;

absl::Status ReadAnswer(const Row& row, v1::LoadRequest::Row& load) {
  if (const Row::Cell* whole = row.Find("completion_json")) {
    load.set_completion_json(whole->text);
    return absl::OkStatus();
  }
  const Row::Cell* answer = row.FindAny({"response", "answer", "completion"});
  if (answer == nullptr) return row.Error("the row has no response");
  if (answer->is_json && absl::StartsWith(answer->text, "{")) {
    load.set_completion_json(answer->text);
  } else {
    load.set_answer_text(answer->text);
  }
  return absl::OkStatus();
}

}  // namespace

Importer::Importer(const AdminClient& admin, server::RequestRows requests,
                   std::optional<v1::Caller> caller, bool pin)
    : admin_(admin), requests_(std::move(requests)), caller_(std::move(caller)), pin_(pin) {}

absl::Status Importer::Add(const Row& row) {
  if (file_.empty()) file_ = std::string(row.file());
  const bool exported = !row.json().empty() && row.Find("scope_key_id") != nullptr;
  REPRISE_RETURN_IF_ERROR(exported ? AddExported(row) : AddRequest(row));
  return waiting_bytes_ >= kBatchBytes ? Flush() : absl::OkStatus();
}

absl::Status Importer::AddExported(const Row& row) {
  if (caller_ && caller_->credential().empty()) {
    return row.Error("an export cannot change tenants; leave out --tenant and --anonymous");
  }
  v1::ExportLine line;
  if (const absl::Status parsed = FromJson(row.json(), line); !parsed.ok()) {
    return row.Error(parsed.message());
  }
  waiting_bytes_ += line.ByteSizeLong();
  *exported_.request.add_lines() = std::move(line);
  exported_.request.set_pin(pin_);
  exported_.lines.push_back(row.line());
  return absl::OkStatus();
}

absl::Status Importer::AddRequest(const Row& row) {
  REPRISE_ASSIGN_OR_RETURN(const server::ListedRequest listed, requests_.Read(row));
  v1::LoadRequest::Row load;
  load.set_request_json(listed.json);
  load.set_wire_format(listed.wire_format());
  load.mutable_headers()->insert(listed.headers.begin(), listed.headers.end());
  v1::Controls& controls = *load.mutable_controls();
  controls.set_namespace_(listed.name_space);
  controls.set_match(listed.match);
  controls.set_exact_only(listed.exact_only);
  controls.mutable_tags()->Assign(listed.tags.begin(), listed.tags.end());
  REPRISE_RETURN_IF_ERROR(ReadAnswer(row, load));
  REPRISE_ASSIGN_OR_RETURN(const v1::Caller caller, CallerOf(row));
  if (row.Find("cost") != nullptr && !std::exchange(warned_of_costs_, true)) {
    row.Warn("costs are skipped, since the proxy prices each answer; `reprise warm` reads them");
  }

  Batch<v1::LoadRequest>& batch = loads_[caller.tenant()];
  *batch.request.mutable_caller() = caller;
  batch.request.set_pin(pin_);
  waiting_bytes_ += load.ByteSizeLong();
  *batch.request.add_rows() = std::move(load);
  batch.lines.push_back(row.line());
  return absl::OkStatus();
}

// One tenant's answers must never end up with another.
absl::StatusOr<v1::Caller> Importer::CallerOf(const Row& row) const {
  if (const std::optional<std::string> tenant = row.Text("tenant")) {
    if (caller_ && !caller_->tenant().empty() && caller_->tenant() != *tenant) {
      return row.Error("the row belongs to another tenant than --tenant names");
    }
    v1::Caller named;
    named.set_tenant(*tenant);
    return named;
  }
  if (row.Find("tenant_id") != nullptr) {
    return row.Error("this is a request log, which may mix tenants; use `reprise warm`");
  }
  if (!caller_) return row.Error("say whose answers these are: --tenant, --api-key or --anonymous");
  return *caller_;
}

absl::Status Importer::Flush() {
  waiting_bytes_ = 0;
  const auto loads = std::exchange(loads_, {});
  if (!exported_.lines.empty()) REPRISE_RETURN_IF_ERROR(Send(std::exchange(exported_, {})));
  for (const auto& [tenant, batch] : loads) REPRISE_RETURN_IF_ERROR(Send(batch));
  return absl::OkStatus();
}

absl::Status Importer::Send(const Batch<v1::ImportRequest>& batch) {
  REPRISE_ASSIGN_OR_RETURN(const v1::ImportResponse done, admin_.Import(batch.request));
  totals_.set_entries(totals_.entries() + done.entries());
  totals_.set_remembered_prompts(totals_.remembered_prompts() + done.remembered_prompts());
  totals_.set_expired(totals_.expired() + done.expired());
  totals_.set_refused(totals_.refused() + done.refused());
  return done.has_stopped_at() ? Rejected(done.stopped_at(), batch.lines) : absl::OkStatus();
}

absl::Status Importer::Send(const Batch<v1::LoadRequest>& batch) {
  REPRISE_ASSIGN_OR_RETURN(const v1::LoadResponse done, admin_.Load(batch.request));
  totals_.set_entries(totals_.entries() + done.entries());
  return done.rejections().empty() ? absl::OkStatus() : Rejected(done.rejections(0), batch.lines);
}

absl::Status Importer::Rejected(const v1::Rejection& rejection,
                                const std::vector<int64_t>& lines) const {
  const auto index = static_cast<size_t>(rejection.index());
  return ErrorAtLine(file_, index < lines.size() ? lines[index] : 0, rejection.reason());
}

}  // namespace reprise::cli
