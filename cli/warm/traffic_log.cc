#include "cli/warm/traffic_log.h"

#include <optional>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "cli/settings/terminal.h"
#include "core/base/digest.h"
#include "core/base/status.h"
#include "server/wire/chat/compose.h"

namespace reprise::cli {
namespace {

// Keeps sums finite.
constexpr double kMaxCost = 1e15;

absl::StatusOr<std::optional<double>> CostOf(const Row& row) {
  REPRISE_ASSIGN_OR_RETURN(const std::optional<double> cost, row.Number("cost"));
  if (cost && (*cost < 0 || *cost > kMaxCost)) {
    return row.Error(absl::StrCat("cost is ", *cost, "; it must be between 0 and ", kMaxCost));
  }
  return cost;
}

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

class LogReader {
 public:
  LogReader(const LogOptions& options, server::RequestRows requests)
      : options_(options), requests_(std::move(requests)) {}

  absl::Status Add(const Row& row) {
    if (const Row::Cell* tenant = row.FindAny({"tenant", "tenant_id"});
        tenant != nullptr && tenant->text != options_.tenant) {
      if (log_.other_tenants_rows++ == 0) other_tenant_ = tenant->text;
      return absl::OkStatus();
    }
    REPRISE_ASSIGN_OR_RETURN(server::ListedRequest request, requests_.Read(row));
    REPRISE_ASSIGN_OR_RETURN(const std::optional<double> cost, CostOf(row));
    LoggedPrompt& prompt = FindOrAdd(std::move(request), row.line());
    ++log_.rows;
    ++prompt.seen.arrivals;
    if (cost) prompt.seen.AddCall(*cost);
    return TakeAnswer(row, prompt);
  }

  absl::StatusOr<TrafficLog> Finish() && {
    if (log_.rows > 0) return std::move(log_);
    if (log_.other_tenants_rows == 0) {
      return absl::InvalidArgumentError(absl::StrCat(options_.file, " has no rows"));
    }
    return absl::InvalidArgumentError(
        absl::StrCat("every row of ", options_.file, " belongs to another tenant; to use some, ",
                     "name theirs, as in --from-tenant ", InertLine(other_tenant_)));
  }

 private:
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
  const server::RequestRows requests_;
  const KeyedHash hash_{"request log"};
  absl::flat_hash_map<Digest, size_t> places_;
  TrafficLog log_;
  std::string other_tenant_;
};

}  // namespace

absl::StatusOr<TrafficLog> ReadTrafficLog(const LogOptions& options) {
  REPRISE_ASSIGN_OR_RETURN(server::RequestRows requests,
                           server::RequestRows::Open(options.request));
  LogReader reader(options, std::move(requests));
  REPRISE_RETURN_IF_ERROR(ReadTable(options.file, server::RequestRows::table(),
                                    [&](const Row& row) { return reader.Add(row); }));
  return std::move(reader).Finish();
}

}  // namespace reprise::cli
