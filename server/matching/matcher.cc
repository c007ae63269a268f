#include "server/matching/matcher.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "server/phrases/present.h"
#include "server/phrases/small_talk.h"
#include "server/phrases/transforms.h"
#include "server/wire/forms.h"
#include "server/wire/json.h"

namespace reprise::server {
namespace {

absl::string_view Before(absl::string_view part, absl::string_view whole) {
  return whole.substr(0, part.data() - whole.data());
}

absl::string_view After(absl::string_view part, absl::string_view whole) {
  return whole.substr(part.data() + part.size() - whole.data());
}

// `slot` is the part of the request's text that is matched.
bool IsToTransform(const ParsedRequest& request, absl::string_view slot) {
  const std::string& message = request.around_text.empty() ? request.text : request.around_text;
  const Transform asked = TransformAskedBy(message);
  // The guards compare quotations exactly, but only those that they see as such.
  const bool matches_whole = slot.size() == message.size();
  if (asked == Transform::kOfText || (asked == Transform::kOfQuotation && !matches_whole)) {
    return true;
  }
  return AnyText(request.family_form, SetsTransform) ||
         std::ranges::any_of(request.history, [](const Turn& turn) {
           return turn.speaker == Speaker::kUser
                      ? TransformAskedBy(turn.text) != Transform::kNone
                      : turn.speaker == Speaker::kSystem && SetsTransform(turn.text);
         });
}

// Whether `prefix` has opened a block of code in a named language. A bare fence may hold any text.
bool OpensCode(absl::string_view prefix) {
  const std::vector<absl::string_view> parts = absl::StrSplit(prefix, "```");
  const absl::string_view language = parts.back().substr(0, parts.back().find('\n'));
  return parts.size() % 2 == 0 && !language.empty() && language != "text" &&
         std::ranges::none_of(language, absl::ascii_isspace);
}

// Any JSON value will do. An answer with several choices has a blank line between them.
bool IsJson(absl::string_view text) {
  const auto parses = [](absl::string_view value) {
    const std::string wrapped = absl::StrCat(R"({"":)", value, "}");
    return JsonDocument::Parse(wrapped).ok();
  };
  if (parses(text)) return true;
  const std::vector<absl::string_view> choices =
      absl::StrSplit(text, "\n\n", absl::SkipWhitespace());
  return !choices.empty() && std::ranges::all_of(choices, parses);
}

std::string FlawOf(const ParsedRequest& request, const ParsedAnswer& answer) {
  if (answer.exact_only) return "";  // Tool calls and formal refusals answer just this request.
  if (IsOnlyThinking(answer.text)) return "is only reasoning";
  if (request.wants_json) return IsJson(answer.text) ? "" : "is not the JSON that was asked for";
  return IsBrushOff(answer.text) ? "is a short refusal" : "";
}

}  // namespace

Matcher::Matcher(const MatchingOptions& options, const RequestMapper& mapper, const Engine& engine)
    : options_(options), mapper_(mapper), engine_(engine), conversations_(engine, mapper.hash()) {}

void Matcher::AddOldKey(const WireFormat& format, const Identity& caller, absl::string_view body,
                        const ParsedRequest& request, const Controls& controls,
                        Query& query) const {
  if (!request.normalised || !engine_.HasSeenOldKeys()) return;
  if (const auto literal = format.ReadAsFirstRelease(body, controls.match)) {
    query.old_key = mapper_.AddressOf(format, caller, *literal, controls).key;
  }
}

Matcher::Reading Matcher::Refine(const ParsedRequest& request, const Controls& controls,
                                 Purpose purpose, Query& query) {
  Reading reading;
  if (!query.exact_only) {
    Address& address = query.address;
    if (request.question && request.around_text.empty()) {
      const absl::string_view rest =
          absl::string_view(request.scope_form).substr(request.question->end);
      const Conversations::Traced traced =
          conversations_.Trace(mapper_.ScopeOf(address.family, request, controls, rest), request);
      reading.turn = {.digest = traced.question};
      if (traced.scope_form) {
        address.scope = mapper_.ScopeOf(address.family, request, controls, *traced.scope_form);
      }
    }
    const absl::string_view slot =
        controls.match.empty() ? TakeSlot(request, purpose, query) : request.text;
    if (reading.turn) {
      reading.turn->prefix = Before(slot, request.text).size();
      reading.turn->suffix = After(slot, request.text).size();
    }
    if (!options_.match_transforms && IsToTransform(request, slot)) {
      reading.why_exact_only = "its instruction is to translate, proofread or rewrite the text";
    } else if (OpensCode(Before(slot, request.text))) {
      reading.why_exact_only = "its template holds code";  // The guards cannot see the fence.
    }
  }
  if (purpose != Purpose::kLoad) LimitLifetime(query, reading);
  query.exact_only |= !reading.why_exact_only.empty();
  return reading;
}

absl::string_view Matcher::TakeSlot(const ParsedRequest& request, Purpose purpose, Query& query) {
  const absl::string_view message = request.text;
  const KeyedHash& hash = mapper_.hash();
  Address& address = query.address;
  const std::optional<NamedQuestion> named = mapper_.rules().FindQuestion(request);
  absl::string_view slot = named ? named->text : message;
  if (!named && options_.find_templates) {
    if (purpose != Purpose::kInspect && !query.no_store) {
      templates_.Observe(address.tenant, message);
    }
    slot = templates_.SlotOf(address.tenant, message);
  }
  if (!named && slot.size() == message.size()) return message;

  // A template does the work of a system prompt, so it too has a risk model of its own.
  const absl::string_view prefix = Before(slot, message);
  const absl::string_view suffix = After(slot, message);
  if (!named) address.family = hash.Of({"template", address.family.bytes(), prefix, suffix});
  address.scope = named && named->ignores_passages
                      ? hash.Of({"passages", address.scope.bytes(), named->pattern})
                      : hash.Of({"slot", address.scope.bytes(), prefix, suffix});
  query.text = std::string(slot);
  return slot;
}

void Matcher::LimitLifetime(Query& query, Reading& reading) const {
  const Topicality topicality = TopicalityOf(query.text);
  if (topicality == Topicality::kLasting) return;
  query.lifetime = std::min(query.lifetime, options_.present_lifetime);
  query.no_store |= topicality == Topicality::kClock || query.lifetime == absl::ZeroDuration();
  if (topicality == Topicality::kClock) reading.why_exact_only = "it asks for the time or the date";
}

absl::StatusOr<Query> Matcher::ToQuery(const Caller& caller, absl::string_view request_json,
                                       const Controls& controls, Purpose purpose,
                                       Reading* reading) {
  REPRISE_ASSIGN_OR_RETURN(LocatedRequest located, mapper_.Read(caller, request_json, controls));
  AddOldKey(*caller.format, located.identity, request_json, located.request, controls,
            located.query);
  const Reading found = Refine(located.request, controls, purpose, located.query);
  if (reading != nullptr) *reading = found;
  return std::move(located.query);
}

void Matcher::NoteHit(const Reading& reading, const Lookup& hit) {
  if (hit.outcome != Outcome::kSemantic || !reading.turn) return;
  conversations_.NoteServed(*reading.turn, hit.entry_id, hit.similarity);
}

absl::Duration Matcher::Screen(const ParsedRequest& request, ParsedAnswer& answer) const {
  if (answer.flaw.empty()) answer.flaw = FlawOf(request, answer);
  return request.searches_web || answer.from_web_search ? options_.present_lifetime
                                                        : absl::InfiniteDuration();
}

Feedback Matcher::WithMatchedText(Feedback feedback) const {
  if (!feedback.prompt) return feedback;
  const absl::StatusOr<Engine::Page> held =
      engine_.List({.id = feedback.entry_id, .tenant = feedback.tenant}, /*entries_only=*/false,
                   /*cursor=*/0, /*limit=*/1);
  if (!held.ok() || held->records.empty()) return feedback;
  const Record& record = held->records.front();

  ParsedRequest request{.model = record.labels.model, .text = *feedback.prompt};
  mapper_.rules().Mask(request);
  if (request.text == record.text) {
    feedback.prompt = request.text;
  } else if (const std::optional<NamedQuestion> named = mapper_.rules().FindQuestion(request)) {
    feedback.prompt = std::string(named->text);
  } else {
    feedback.prompt = std::string(templates_.SlotOf(record.address.tenant, request.text));
  }
  return feedback;
}

}  // namespace reprise::server
