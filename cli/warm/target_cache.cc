#include "cli/warm/target_cache.h"

#include <algorithm>
#include <utility>

#include "core/base/status.h"

namespace reprise::cli {
namespace {

constexpr size_t kBatchRows = 256;
constexpr size_t kBatchBytes = size_t{1} << 20;

v1::Controls ControlsOf(const server::ListedRequest& request) {
  v1::Controls controls;
  controls.set_namespace_(request.name_space);
  controls.set_match(request.match);
  controls.set_exact_only(request.exact_only);
  controls.mutable_tags()->Add(request.tags.begin(), request.tags.end());
  return controls;
}

v1::ChatRequest ChatRequestOf(const server::ListedRequest& request) {
  v1::ChatRequest chat;
  chat.set_extra_json(request.json);
  chat.set_wire_format(request.wire_format());
  chat.mutable_headers()->insert(request.headers.begin(), request.headers.end());
  *chat.mutable_controls() = ControlsOf(request);
  return chat;
}

v1::LoadRequest::Row RowOf(const LoggedPrompt& prompt) {
  v1::LoadRequest::Row row;
  row.set_request_json(prompt.request.json);
  row.set_wire_format(prompt.request.wire_format());
  row.mutable_headers()->insert(prompt.request.headers.begin(), prompt.request.headers.end());
  *row.mutable_controls() = ControlsOf(prompt.request);
  row.set_arrivals(prompt.seen.arrivals);
  row.set_calls(prompt.seen.costs.calls);
  row.set_total_cost(prompt.seen.costs.total);
  if (prompt.answer.empty()) return row;
  if (prompt.answer_is_completion) {
    row.set_completion_json(prompt.answer);
  } else {
    row.set_answer_text(prompt.answer);
  }
  return row;
}

}  // namespace

TargetCache::TargetCache(AdminClient admin, Client chat, v1::Caller caller)
    : admin_(std::move(admin)), chat_(std::move(chat)), caller_(std::move(caller)) {}

absl::StatusOr<v1::Contents> TargetCache::Contents() const {
  // Naming the tenant has the proxy check that it exists.
  v1::GetStatsRequest request;
  request.set_tenant(caller_.tenant());
  REPRISE_ASSIGN_OR_RETURN(const v1::Stats stats, admin_.GetStats(request));
  return stats.cache();
}

absl::StatusOr<std::string> TargetCache::TenantId() const {
  v1::LoadRequest nothing;
  *nothing.mutable_caller() = caller_;
  REPRISE_ASSIGN_OR_RETURN(const v1::LoadResponse response, admin_.Load(nothing));
  return response.tenant_id();
}

bool TargetCache::HoldsEntriesOf(const std::string& tenant_id) const {
  v1::ListEntriesRequest request;
  request.mutable_selector()->set_tenant_id(tenant_id);
  request.set_page_size(1);
  // It fails for an id that no proxy made, and so has no entries.
  return !admin_.ListEntries(request).value_or(v1::ListEntriesResponse()).entries().empty();
}

absl::StatusOr<TargetCache::Checked> TargetCache::Check(
    const server::ListedRequest& request) const {
  v1::ExplainRequest explain;
  *explain.mutable_caller() = caller_;
  *explain.mutable_request() = ChatRequestOf(request);
  explain.set_request_json(request.json);
  explain.set_wire_format(std::string(request.format->name()));
  explain.mutable_request()->mutable_controls()->set_exact_only(true);  // Spares an embedding.
  REPRISE_ASSIGN_OR_RETURN(const v1::Explanation explanation, admin_.Explain(explain));
  if (explanation.outcome() == v1::OUTCOME_BYPASS) return Checked{Holding::kNeverCached};
  const bool held = explanation.outcome() == v1::OUTCOME_EXACT;
  return Checked{held ? Holding::kHeld : Holding::kAbsent, explanation.quote()};
}

absl::StatusOr<TargetCache::Loaded> TargetCache::Load(std::span<const LoggedPrompt* const> prompts,
                                                      const OnRejected& on_rejected) const {
  Loaded loaded;
  while (!prompts.empty()) {
    v1::LoadRequest batch;
    *batch.mutable_caller() = caller_;
    size_t rows = 0;
    for (size_t bytes = 0; rows < std::min(prompts.size(), kBatchRows) && bytes < kBatchBytes;) {
      bytes += (*batch.add_rows() = RowOf(*prompts[rows++])).ByteSizeLong();
    }
    REPRISE_ASSIGN_OR_RETURN(const v1::LoadResponse response, admin_.Load(batch));
    loaded.answers += response.entries();
    loaded.bare_prompts += response.remembered_prompts();
    loaded.answer_cost += response.answer_cost();
    for (const v1::Rejection& rejection : response.rejections()) {
      const auto index = static_cast<size_t>(rejection.index());
      if (index < rows) on_rejected(*prompts[index], rejection.reason());
    }
    prompts = prompts.subspan(rows);
  }
  return loaded;
}

absl::StatusOr<TargetCache::Fetched> TargetCache::Fetch(
    const server::ListedRequest& request) const {
  v1::ChatRequest chat = ChatRequestOf(request);
  chat.mutable_controls()->set_no_cache(true);
  chat.mutable_controls()->set_no_store(true);
  chat.set_include_raw_json(true);
  REPRISE_ASSIGN_OR_RETURN(const v1::ChatResponse response, chat_.Complete(chat));
  return Fetched{response.raw_json(), response.usage().output_tokens()};
}

}  // namespace reprise::cli
