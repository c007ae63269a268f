#include "server/tenancy/request_mapper.h"

#include <algorithm>
#include <utility>

#include "absl/memory/memory.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/base/status.h"
#include "server/phrases/small_talk.h"
#include "server/wire/forms.h"

namespace reprise::server {
namespace {

// Drops the opening turns that only greet, up to the last of them that is the assistant's.
void DropGreetings(ParsedRequest& request) {
  size_t greetings = 0;
  for (size_t i = 0; i < request.opening_turns; ++i) {
    const Turn& turn = request.history[i];
    if (turn.speaker == Speaker::kSystem || !IsGreeting(turn.text)) break;
    if (turn.speaker == Speaker::kAssistant) greetings = i + 1;
  }
  if (greetings == 0) return;
  DropOpeningTurns(request, greetings);
  request.normalised = true;
}

}  // namespace

bool Caches(const TenancyOptions& options, const WireFormat& format) {
  return !options.chat_only || &format == &ChatFormat();
}

void DirectTo(const WireFormat& format, HttpRequest& request) {
  request.target = std::string(format.traits().path);
  for (const auto& header : format.traits().implied_headers) {
    if (!FindHeader(request.headers, header.first)) request.headers.push_back(header);
  }
}

HttpRequest RequestIn(const WireFormat& format, std::string body) {
  HttpRequest request{.body = std::move(body)};
  DirectTo(format, request);
  request.headers.emplace_back("Content-Type", "application/json");
  return request;
}

struct RequestMapper::Parts {
  KeyedHash hash;
  Tenants tenants;
  Rules rules;
  Pricing pricing;
  TenancyOptions options;

  absl::StatusOr<Identity> Identify(const Caller& caller) const {
    const WireFormat& format = *caller.format;
    const absl::string_view path = format.traits().path;
    if (caller.tenant.empty()) return tenants.Identify(format, caller.headers, path);
    return tenants.IdentifyAs(caller.tenant, format, caller.headers, path);
  }
};

absl::StatusOr<std::unique_ptr<RequestMapper>> RequestMapper::Create(const TenancyOptions& options,
                                                                     KeyedHash hash) {
  REPRISE_ASSIGN_OR_RETURN(Tenants tenants, Tenants::Create(options, hash));
  REPRISE_ASSIGN_OR_RETURN(Rules rules, Rules::Compile(options.rules));
  return absl::WrapUnique(new RequestMapper(
      std::make_unique<const Parts>(Parts{std::move(hash), std::move(tenants), std::move(rules),
                                          Pricing(options.prices, options.cost_unit), options})));
}

RequestMapper::RequestMapper(std::unique_ptr<const Parts> parts) : parts_(std::move(parts)) {}
RequestMapper::~RequestMapper() = default;

absl::StatusOr<Query> RequestMapper::ToQuery(const Caller& caller, absl::string_view request_json,
                                             const Controls& controls) const {
  REPRISE_ASSIGN_OR_RETURN(LocatedRequest located, Read(caller, request_json, controls));
  return std::move(located.query);
}

absl::StatusOr<LocatedRequest> RequestMapper::Read(const Caller& caller,
                                                   absl::string_view request_json,
                                                   const Controls& controls) const {
  REPRISE_ASSIGN_OR_RETURN(Identity identity, parts_->Identify(caller));
  REPRISE_RETURN_IF_ERROR(Validate(controls));
  const WireFormat& format = *caller.format;
  REPRISE_ASSIGN_OR_RETURN(ParsedRequest request,
                           format.ReadRequest(request_json, format.traits().path, controls.match));
  if (!Caches(parts_->options, format)) {
    return absl::FailedPreconditionError("--chat-only has it only forwarded");
  }
  if (request.bypass) return absl::FailedPreconditionError("such a request is never cached");
  std::optional<Query> query = Locate(format, identity, request, controls);
  if (!query) return absl::FailedPreconditionError("a --rule has this request bypass the cache");
  return LocatedRequest{std::move(identity), std::move(request), *std::move(query)};
}

absl::StatusOr<Answer> RequestMapper::ToAnswer(const WireFormat& format,
                                               absl::string_view request_json,
                                               absl::string_view response_json,
                                               absl::Duration latency) const {
  REPRISE_ASSIGN_OR_RETURN(const ParsedRequest request,
                           format.ReadRequest(request_json, format.traits().path, {}));
  REPRISE_ASSIGN_OR_RETURN(ParsedAnswer answer, format.ReadAnswer(response_json, request));
  if (!answer.flaw.empty()) {
    return absl::InvalidArgumentError(absl::StrCat("the answer ", answer.flaw));
  }
  return PriceAnswer(format, request.model, std::move(answer), latency);
}

absl::StatusOr<Answer> RequestMapper::TextToAnswer(const WireFormat& format,
                                                   absl::string_view request_json,
                                                   absl::string_view text) const {
  REPRISE_ASSIGN_OR_RETURN(const ParsedRequest request,
                           format.ReadRequest(request_json, format.traits().path, {}));
  REPRISE_ASSIGN_OR_RETURN(
      const std::string response,
      format.WriteAnswer(request.model, text, absl::ToUnixSeconds(absl::Now())));
  return ToAnswer(format, request_json, response);
}

absl::StatusOr<Digest> RequestMapper::TenantOf(const Caller& caller) const {
  REPRISE_ASSIGN_OR_RETURN(const Identity identity, parts_->Identify(caller));
  return identity.tenant;
}

const Pricing& RequestMapper::pricing() const { return parts_->pricing; }

Identity RequestMapper::Identify(const WireFormat& format, const HttpRequest& request) const {
  return parts_->tenants.Identify(format, request.headers, request.target);
}

std::optional<Query> RequestMapper::Locate(const WireFormat& format, const Identity& identity,
                                           ParsedRequest& request, const Controls& controls) const {
  const Ruling ruling = parts_->rules.Apply(request);
  if (request.bypass || ruling.bypass || !Caches(parts_->options, format)) return std::nullopt;

  DropGreetings(request);
  parts_->rules.Mask(request);

  const absl::Duration lifetime = std::min(controls.lifetime, ruling.lifetime);
  return Query{
      .address = AddressOf(format, identity, request, controls),
      .text = request.text,
      .labels = {identity.tenant_name, controls.name_space, request.model, controls.tags},
      .input_cost = parts_->pricing.Cost(request.model, {.input_tokens = request.input_tokens},
                                         /*cache=*/{}, absl::ZeroDuration()),
      .exact_only = request.exact_only || controls.exact_only || ruling.exact_only,
      .refresh = controls.no_cache || controls.max_age == absl::ZeroDuration(),
      .no_store = controls.no_store || lifetime == absl::ZeroDuration(),
      .cache_only = controls.only_if_cached,
      // A rule also covers what was stored before it, or for a prompt that it does not match.
      .max_age = std::min(controls.max_age, ruling.lifetime),
      .lifetime = lifetime};
}

Address RequestMapper::AddressOf(const WireFormat& format, const Identity& identity,
                                 const ParsedRequest& request, const Controls& controls) const {
  Address address{.tenant = identity.tenant};
  // Formats never share entries. Chat's digests are older than the others, and do not name it.
  const absl::string_view family_label = &format == &ChatFormat() ? "family" : format.name();
  address.family = parts_->hash.Of(
      {family_label, address.tenant.bytes(), identity.setting.bytes(), request.family_form});
  address.scope = ScopeOf(address.family, request, controls, request.scope_form);
  address.key = parts_->hash.Of({"key", address.scope.bytes(), request.text});
  return address;
}

Digest RequestMapper::ScopeOf(const Digest& family, const ParsedRequest& request,
                              const Controls& controls, absl::string_view scope_form) const {
  const absl::string_view user =
      parts_->options.share_across_users ? absl::string_view() : request.user_form;
  return parts_->hash.Of({"scope", family.bytes(), controls.name_space, user, scope_form});
}

const KeyedHash& RequestMapper::hash() const { return parts_->hash; }
const Rules& RequestMapper::rules() const { return parts_->rules; }

Answer RequestMapper::PriceAnswer(const WireFormat& format, absl::string_view model,
                                  ParsedAnswer answer, absl::Duration latency) const {
  const Pricing& pricing = parts_->pricing;
  return {.body = std::move(answer.body),
          .text = std::move(answer.text),
          .usage = answer.usage,
          .cost = pricing.Cost(model, answer.usage, answer.prompt_cache, latency),
          .money = pricing.Money(model, answer.usage, answer.prompt_cache),
          .list_money = pricing.ListMoney(model, answer.usage, answer.prompt_cache),
          .latency = latency,
          .exact_only = answer.exact_only,
          .replay_form = answer.replay_form,
          .wire_format = std::string(format.name())};
}

}  // namespace reprise::server
