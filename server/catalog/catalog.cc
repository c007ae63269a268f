#include "server/catalog/catalog.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/log.h"
#include "core/base/status.h"
#include "core/catalog/catalog.h"
#include "server/catalog/prompt_list.h"
#include "server/net/fetch.h"

namespace reprise::server {
namespace {

constexpr int64_t kMaxHorizon = 1'000'000'000'000;
constexpr absl::Duration kFillTimeout = absl::Minutes(1);

absl::StatusOr<Answer> FetchAnswer(const CatalogParts& parts, const std::string& request_json,
                                   const std::stop_token& stop) {
  const Stopwatch stopwatch;
  HttpRequest request = RequestIn(ChatFormat(), request_json);
  request.deadline = SystemClock().Now() + kFillTimeout;
  REPRISE_ASSIGN_OR_RETURN(const HttpResponse response,
                           FetchUnlessStopped(stop, parts.upstream, std::move(request)));
  if (response.head.status != 200) {
    return absl::UnavailableError(absl::StrCat("the upstream answered ", response.head.status));
  }
  return parts.mapper.ToAnswer(ChatFormat(), request_json, response.body, stopwatch.Elapsed());
}

}  // namespace

void Declare(cli::Flags& flags, CatalogOptions& options) {
  flags.Section("Catalogue");
  flags.Text("catalog", "FILE", options.file,
             "Run the published algorithm over this list of prompts, and forward all others. "
             "It fetches answers that no client asked for");
  flags.Integer("horizon", options.horizon, 1, kMaxHorizon,
                "The number of requests for listed prompts to plan for");
  flags.Text("catalog-tenant", "NAME", options.tenant, "The tenant of rows that name none");
  Declare(flags, "catalog-", options.request);
  flags.Number(
      "catalog-max-cost", options.max_cost, 0, std::numeric_limits<double>::max(),
      "The cost that weighs as much as a distance of 1; 0 takes the dearest answer so far");
  flags.Duration("catalog-wait", options.wait,
                 "How long a request waits for answers to be fetched before it goes upstream");
}

absl::StatusOr<std::unique_ptr<Engine>> OpenCatalog(const CatalogOptions& options,
                                                    const EngineOptions& engine_options,
                                                    const CatalogParts& parts) {
  if (options.file.empty()) return absl::InvalidArgumentError("--horizon needs --catalog FILE");
  if (options.horizon <= 0) return absl::InvalidArgumentError("--catalog needs --horizon T");
  REPRISE_ASSIGN_OR_RETURN(std::vector<ListedPrompt> prompts,
                           ReadPromptList(options, parts.mapper, parts.engine.embedder));
  if (std::ranges::any_of(prompts, [](const ListedPrompt& p) { return p.labels.tenant.empty(); })) {
    Log(LogLevel::kInfo,
        "catalogue rows without a tenant serve only clients that send no key; see "
        "--catalog-tenant");
  }
  const auto fetch = [parts](const std::string& request_json, const std::stop_token& stop) {
    absl::StatusOr<Answer> answer = FetchAnswer(parts, request_json, stop);
    if (parts.on_fill && !stop.stop_requested()) parts.on_fill(answer);
    return answer;
  };
  return NewCatalogEngine({.prompts = std::move(prompts),
                           .distance = parts.distance,
                           .horizon = options.horizon,
                           .max_cost = options.max_cost,
                           .wait = options.wait,
                           .fetch = fetch},
                          engine_options, parts.engine);
}

}  // namespace reprise::server
