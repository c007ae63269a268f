#include "cli/warm/traffic_log.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "cli/settings/terminal.h"
#include "core/base/digest.h"
#include "core/base/log.h"
#include "core/base/status.h"
#include "server/wire/chat/compose.h"

namespace reprise::cli {
namespace {

// Keeps sums finite.
constexpr double kMaxCost = 1e15;
constexpr size_t kTenantsShown = 5;

absl::StatusOr<bool> IsSince(const Row& row, absl::Time since) {
  if (since == absl::InfinitePast()) return true;
  absl::Time time;
  if (!absl::ParseTime(absl::RFC3339_full, row.Text("time").value_or(""), &time, nullptr)) {
    return row.Error("--max-age needs a time such as 2026-01-31T09:30:00Z beside each answer");
  }
  return time >= since;
}

// A CSV cell cannot say whether it holds a completion, or a text that happens to be JSON.
bool IsCompletion(const Row& row, const Row::Cell& cell) {
  if (!absl::StartsWith(cell.text, "{")) return false;
  return row.json().empty() ? server::chat::LooksLikeCompletion(cell.text) : cell.is_json;
}

// Gathers one tenant's rows by prompt.
class LogReader {
 public:
  LogReader(const LogOptions& options, const server::RequestRows& requests)
      : options_(options), requests_(requests) {}

  absl::Status Add(const Row& row) {
    REPRISE_ASSIGN_OR_RETURN(server::ListedRequest request, requests_.Read(row));
    REPRISE_ASSIGN_OR_RETURN(const std::optional<double> cost, CostOf(row));
    LoggedPrompt& prompt = FindOrAdd(std::move(request), row.line());
    ++log_.rows;
    ++prompt.seen.arrivals;
    if (cost) {
      prompt.seen.AddCall(*cost);
      log_.costs = {log_.costs.calls + 1, log_.costs.total + *cost};
    }
    return TakeAnswer(row, prompt);
  }

  TrafficLog Finish() && {
    if (unread_costs_ > 0) {
      Log(LogLevel::kWarning,
          absl::StrCat(first_unread_cost_.message(), "; costs skipped: ", unread_costs_));
    }
    return std::move(log_);
  }

 private:
  // A cost only informs the choice, so one that cannot be read, such as "n/a", stops nothing.
  absl::StatusOr<std::optional<double>> CostOf(const Row& row) {
    absl::StatusOr<std::optional<double>> cost = row.Amount("cost");
    if (!cost.ok()) {
      if (unread_costs_++ == 0) first_unread_cost_ = cost.status();
      return std::nullopt;
    }
    const double given = cost->value_or(0);
    if (given >= 0 && given <= kMaxCost) return cost;
    return row.Error(absl::StrCat("cost is ", given, "; it must be between 0 and ", kMaxCost));
  }

  LoggedPrompt& FindOrAdd(server::ListedRequest request, int64_t line) {
    const Digest key = hash_.Of({request.name_space, request.context, request.text, request.match});
    const auto [place, is_new] = places_.try_emplace(key, log_.prompts.size());
    if (is_new) return log_.prompts.emplace_back(LoggedPrompt{std::move(request), line});

    // Whichever row gave the answer, its limits and its tags must go with it.
    server::ListedRequest& first = log_.prompts[place->second].request;
    first.exact_only |= request.exact_only;
    if (!request.tags.empty()) first.tags = std::move(request.tags);
    return log_.prompts[place->second];
  }

  absl::Status TakeAnswer(const Row& row, LoggedPrompt& prompt) const {
    const Row::Cell* answer = row.FindAny({"response", "answer"});
    if (answer == nullptr || absl::StripAsciiWhitespace(answer->text).empty()) {
      return absl::OkStatus();
    }
    const bool is_completion = IsCompletion(row, *answer);
    if (answer->is_json && !is_completion) {
      return row.Error(absl::StrCat(answer->column, " is neither text nor a chat completion"));
    }
    REPRISE_ASSIGN_OR_RETURN(const bool recent, IsSince(row, options_.answers_since));
    if (recent) {
      prompt.answer = answer->text;
      prompt.answer_is_completion = is_completion;
      prompt.line = row.line();
    }
    return absl::OkStatus();
  }

  const LogOptions& options_;
  const server::RequestRows& requests_;
  const KeyedHash hash_{"request log"};
  absl::flat_hash_map<Digest, size_t> places_;
  TrafficLog log_;
  int64_t unread_costs_ = 0;
  absl::Status first_unread_cost_;
};

// The rows of tenants other than the one that was asked for. While they may prove to be all of the
// log, and from one caller, they are gathered too.
class OtherTenants {
 public:
  OtherTenants(const LogOptions& options, const server::RequestRows& requests) {
    if (options.or_only_caller) only_caller_.emplace(options, requests);
  }

  void Add(const Row& row, const std::string& tenant) {
    ++rows_;
    if (first_.size() < kTenantsShown && std::ranges::count(first_, tenant) == 0) {
      first_.push_back(tenant);
    }
    if (first_.size() > 1 || row.Find("tenant") != nullptr) only_caller_.reset();
    if (only_caller_) status_.Update(only_caller_->Add(row));
  }

  int64_t rows() const { return rows_; }

  // For a log that has no other rows.
  absl::StatusOr<TrafficLog> StandIn(const std::string& file) && {
    if (rows_ == 0) return absl::InvalidArgumentError(absl::StrCat(file, " has no rows"));
    if (!only_caller_) {
      return absl::InvalidArgumentError(absl::StrCat(
          "every row of ", file, " belongs to another tenant, such as ",
          InertLine(absl::StrJoin(first_, ", ")), "; say whose cache to fill with --api-key or ",
          "--tenant, and if need be whose rows to use, as in --from-tenant ",
          InertLine(first_.front())));
    }
    REPRISE_RETURN_IF_ERROR(status_);
    TrafficLog log = (*std::move(only_caller_)).Finish();
    log.only_caller = first_.front();
    return log;
  }

 private:
  int64_t rows_ = 0;
  std::vector<std::string> first_;  // A few of them, for a message.
  std::optional<LogReader> only_caller_;
  absl::Status status_;  // Of its rows, which matters only if they are used.
};

}  // namespace

std::optional<double> TrafficLog::CostOf(const LoggedPrompt& prompt) const {
  if (costs.calls == 0) return std::nullopt;
  return (prompt.seen.costs.calls > 0 ? prompt.seen.costs : costs).mean();
}

absl::StatusOr<TrafficLog> ReadTrafficLog(const LogOptions& options) {
  REPRISE_ASSIGN_OR_RETURN(const server::RequestRows requests,
                           server::RequestRows::Open(options.request));
  LogReader own(options, requests);
  OtherTenants others(options, requests);
  const auto sort_out = [&](const Row& row) {
    const Row::Cell* tenant = row.FindAny({"tenant", "tenant_id"});
    if (tenant == nullptr || std::ranges::count(options.tenant, tenant->text) > 0) {
      return own.Add(row);
    }
    others.Add(row, tenant->text);
    return absl::OkStatus();
  };
  REPRISE_RETURN_IF_ERROR(ReadTable(options.file, server::RequestRows::table(), sort_out));
  TrafficLog log = std::move(own).Finish();
  if (log.rows == 0) return std::move(others).StandIn(options.file);
  log.other_tenants_rows = others.rows();
  return log;
}

}  // namespace reprise::cli
