#include "server/request_log/request_log.h"

#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/base/mutex.h"
#include "core/base/status.h"
#include "core/base/work_queue.h"
#include "core/io/private_file.h"
#include "server/request_log/request_rows.h"
#include "server/wire/formats.h"

namespace reprise::server {
namespace {

constexpr size_t kMaxWaitingBytes = size_t{16} << 20;

// Valid JSON has line breaks only between its tokens.
std::string OnOneLine(absl::string_view json) {
  return absl::StrReplaceAll(json, {{"\n", " "}, {"\r", " "}});
}

class RequestLog final : public ProxyObserver {
 public:
  RequestLog(PrivateFile file, const RequestMapper& mapper, const Clock& clock,
             Telemetry& telemetry)
      : file_(std::move(file)), mapper_(mapper), clock_(clock), telemetry_(telemetry) {}
  ~RequestLog() override { writer_.Drain(); }

  void OnRequest(const RequestSummary& summary) override {
    // A row must not stand for a request that was shaped by more than the row holds.
    if (summary.query == nullptr || summary.query->no_store || summary.shaped_outside_body ||
        summary.outcome == Outcome::kBypass) {
      return;
    }
    const bool asked = summary.outcome == Outcome::kMiss || summary.outcome == Outcome::kAudit;
    // Without a whole answer it may have been refused, and is no evidence of demand.
    if (asked && summary.answer_body.empty()) return;
    if (!Enqueue(Format(summary, asked))) {
      telemetry_.Count(Fallback::kRequestLogFailed, "the disk is behind");
    }
  }

 private:
  std::string Format(const RequestSummary& summary, bool asked) const {
    const Query& query = *summary.query;
    nlohmann::ordered_json row = {
        {"time", absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", clock_.Now(), absl::UTCTimeZone())},
        {"outcome", std::string(Name(summary.outcome))}};
    if (!query.labels.tenant.empty()) {
      row["tenant"] = query.labels.tenant;
    } else {
      // Asked each time, because an import or a fleet can change the scope key.
      const absl::StatusOr<Digest> anonymous = mapper_.TenantOf({});
      const Digest& tenant = query.address.tenant;
      row["tenant_id"] = anonymous.ok() && tenant == *anonymous ? kAnonymousTenantId : tenant.Hex();
    }
    if (summary.wire_format != ChatFormat().name() || !summary.api_headers.empty()) {
      row["wire_format"] = std::string(summary.wire_format);
    }
    for (const auto& [name, value] : summary.api_headers) {
      nlohmann::ordered_json& held = row["headers"][name];
      held = held.is_null() ? value : absl::StrCat(held.get<std::string>(), ",", value);
    }
    if (!query.labels.name_space.empty()) row["namespace"] = query.labels.name_space;
    if (!query.labels.tags.empty()) row["tags"] = query.labels.tags;
    if (!summary.match.empty()) row["match"] = std::string(summary.match);
    if (query.exact_only) row["exact_only"] = true;
    if (asked) row["cost"] = summary.cost;

    // The two bodies are JSON already, and go in as they are.
    std::string line = row.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
    line.pop_back();
    absl::StrAppend(&line, ",\"request\":", OnOneLine(summary.request_body));
    if (asked) absl::StrAppend(&line, ",\"response\":", OnOneLine(summary.answer_body));
    return line += "}\n";
  }

  bool Enqueue(const std::string& line) {
    const MutexLock lock(mutex_);
    if (waiting_.size() + line.size() > kMaxWaitingBytes) return false;
    if (waiting_.empty() && !writer_.TryPush([this] { WriteWaiting(); })) return false;
    waiting_ += line;
    return true;
  }

  void WriteWaiting() {
    std::string lines;
    {
      const MutexLock lock(mutex_);
      lines.swap(waiting_);
    }
    const off_t end = lseek(file_.descriptor(), 0, SEEK_END);
    const absl::Status written = file_.Write(lines);
    if (written.ok()) return;
    // Half a row would make all that follow it unreadable. A pipe cannot be cut back.
    if (end >= 0) std::ignore = ftruncate(file_.descriptor(), end);
    for (auto lost = std::ranges::count(lines, '\n'); lost > 0; --lost) {
      telemetry_.Count(Fallback::kRequestLogFailed, written.message());
    }
  }

  PrivateFile file_;  // The writer's alone.
  const RequestMapper& mapper_;
  const Clock& clock_;
  Telemetry& telemetry_;
  Mutex mutex_;
  std::string waiting_ ABSL_GUARDED_BY(mutex_);
  WorkQueue writer_{{.name = "reprise-log"}};
};

}  // namespace

void Declare(cli::Flags& flags, RequestLogOptions& options) {
  flags.Text("request-log", "FILE", options.file,
             "Append each request, with its prompt and answer, to this file for `reprise warm`");
}

absl::StatusOr<std::unique_ptr<ProxyObserver>> OpenRequestLog(const RequestLogOptions& options,
                                                              const RequestMapper& mapper,
                                                              const Clock& clock,
                                                              Telemetry& telemetry) {
  if (options.file.empty()) return nullptr;
  absl::StatusOr<PrivateFile> file = PrivateFile::Open(options.file, PrivateFile::Mode::kAppend);
  if (!file.ok()) return WithContext(file.status(), "--request-log");
  return std::make_unique<RequestLog>(*std::move(file), mapper, clock, telemetry);
}

}  // namespace reprise::server
