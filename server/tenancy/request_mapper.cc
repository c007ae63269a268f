#include "server/tenancy/request_mapper.h"

#include <algorithm>
#include <utility>

#include "absl/memory/memory.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "core/base/status.h"
#include "server/tenancy/patterns.h"
#include "server/tenancy/pricing.h"
#include "server/tenancy/rules.h"
#include "server/tenancy/tenants.h"
#include "server/wire/chat/completion.h"
#include "server/wire/chat/request.h"

namespace reprise::server {
namespace {

// The model of a request that names it only in an Azure-style path.
absl::string_view DeploymentOf(absl::string_view path) {
  const bool azure = absl::ConsumePrefix(&path, "/openai/deployments/") &&
                     absl::ConsumeSuffix(&path, "/chat/completions");
  return azure && !absl::StrContains(path, '/') ? path : absl::string_view();
}

}  // namespace

bool IsChatTarget(absl::string_view target) {
  const absl::string_view path = PathOf(target);
  return path == kChatPath || path == "/chat/completions" ||
         path == "/openai/v1/chat/completions" ||
         (!DeploymentOf(path).empty() && IsPlainPath(path));
}

struct RequestMapper::Parts {
  KeyedHash hash;
  Tenants tenants;
  Rules rules;
  Pricing pricing;
  bool share_across_users = false;

  absl::StatusOr<Identity> Identify(const Caller& caller) const {
    if (caller.tenant.empty()) return tenants.Identify(caller.headers, caller.target);
    return tenants.IdentifyAs(caller.tenant, caller.headers, caller.target);
  }
};

absl::StatusOr<std::unique_ptr<RequestMapper>> RequestMapper::Create(const TenancyOptions& options,
                                                                     KeyedHash hash) {
  REPRISE_ASSIGN_OR_RETURN(Tenants tenants, Tenants::Create(options, hash));
  REPRISE_ASSIGN_OR_RETURN(Rules rules, Rules::Compile(options.rules));
  return absl::WrapUnique(new RequestMapper(std::make_unique<const Parts>(
      Parts{std::move(hash), std::move(tenants), std::move(rules),
            Pricing(options.prices, options.cost_unit), options.share_across_users})));
}

RequestMapper::RequestMapper(std::unique_ptr<const Parts> parts) : parts_(std::move(parts)) {}
RequestMapper::~RequestMapper() = default;

absl::StatusOr<Query> RequestMapper::ToQuery(const Caller& caller, absl::string_view request_json,
                                             const Controls& controls) const {
  REPRISE_ASSIGN_OR_RETURN(const Identity identity, parts_->Identify(caller));
  REPRISE_ASSIGN_OR_RETURN(const ChatRequest request, Read(request_json, caller.target, controls));
  std::optional<Query> query = Place(identity, request, controls);
  if (!query) return absl::FailedPreconditionError("a --rule has this request bypass the cache");
  return *std::move(query);
}

absl::StatusOr<Answer> RequestMapper::ToAnswer(absl::string_view request_json,
                                               absl::string_view completion_json,
                                               absl::Duration latency) const {
  REPRISE_ASSIGN_OR_RETURN(const ChatRequest request, ParseChatRequest(request_json));
  REPRISE_ASSIGN_OR_RETURN(Completion completion, ReadCompletion(completion_json, request));
  if (!completion.flaw.empty()) {
    return absl::InvalidArgumentError(absl::StrCat("the answer ", completion.flaw));
  }
  return PriceAnswer(request.model, std::move(completion), latency);
}

absl::StatusOr<Answer> RequestMapper::TextToAnswer(absl::string_view request_json,
                                                   absl::string_view text) const {
  REPRISE_ASSIGN_OR_RETURN(const ChatRequest request, ParseChatRequest(request_json));
  return ToAnswer(request_json,
                  CompletionOfText(request.model, text, absl::ToUnixSeconds(absl::Now())));
}

absl::StatusOr<Digest> RequestMapper::TenantOf(const Caller& caller) const {
  REPRISE_ASSIGN_OR_RETURN(const Identity identity, parts_->Identify(caller));
  return identity.tenant;
}

Identity RequestMapper::Identify(const Headers& headers, absl::string_view target) const {
  return parts_->tenants.Identify(headers, target);
}

absl::StatusOr<ChatRequest> RequestMapper::Read(absl::string_view body, absl::string_view target,
                                                const Controls& controls) {
  REPRISE_RETURN_IF_ERROR(Validate(controls));
  absl::StatusOr<ChatRequest> request = ParseChatRequest(body, controls.match);
  if (request.ok() && request->model.empty()) {
    const absl::string_view deployment = DeploymentOf(PathOf(target));
    if (std::ranges::all_of(deployment, absl::ascii_isprint))
      request->model = std::string(deployment);
  }
  return request;
}

std::optional<Query> RequestMapper::Place(const Identity& identity, const ChatRequest& request,
                                          const Controls& controls) const {
  const Ruling ruling = parts_->rules.Apply(request);
  if (ruling.bypass) return std::nullopt;

  const KeyedHash& hash = parts_->hash;
  const absl::string_view user =
      parts_->share_across_users ? absl::string_view() : request.user_form;
  Address address{.tenant = identity.tenant};
  address.family =
      hash.Of({"family", address.tenant.bytes(), identity.setting.bytes(), request.family_form});
  address.scope =
      hash.Of({"scope", address.family.bytes(), controls.name_space, user, request.scope_form});
  address.key = hash.Of({"key", address.scope.bytes(), request.text});

  const absl::Duration lifetime = std::min(controls.lifetime, ruling.lifetime);
  return Query{
      .address = address,
      .text = request.text,
      .labels = {identity.tenant_name, controls.name_space, request.model, controls.tags},
      .input_cost = parts_->pricing.Cost(request.model, {.input_tokens = request.input_tokens},
                                         /*cached_input_tokens=*/0, absl::ZeroDuration()),
      .exact_only = request.exact_only || controls.exact_only || ruling.exact_only,
      .refresh = controls.no_cache || controls.max_age == absl::ZeroDuration(),
      .no_store = controls.no_store || lifetime == absl::ZeroDuration(),
      .cache_only = controls.only_if_cached,
      // A rule also covers what was stored before it, or for a prompt that it does not match.
      .max_age = std::min(controls.max_age, ruling.lifetime),
      .lifetime = lifetime};
}

Answer RequestMapper::PriceAnswer(absl::string_view model, Completion completion,
                                  absl::Duration latency) const {
  const Pricing& pricing = parts_->pricing;
  return {.body = std::move(completion.body),
          .text = std::move(completion.text),
          .usage = completion.usage,
          .cost = pricing.Cost(model, completion.usage, completion.cached_input_tokens, latency),
          .money = pricing.Money(model, completion.usage, completion.cached_input_tokens),
          .exact_only = completion.exact_only};
}

}  // namespace reprise::server
