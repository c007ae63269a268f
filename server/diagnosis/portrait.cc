#include "server/diagnosis/portrait.h"

#include <algorithm>
#include <cstring>

#include "absl/hash/hash.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "cli/settings/terminal.h"
#include "server/diagnosis/suggestions.h"
#include "server/wire/forms.h"

namespace reprise::server {
namespace {

constexpr size_t kMostParts = 48;
constexpr size_t kLongestName = 64;
constexpr size_t kSystemPromptBytes = size_t{32} << 10;

// The keys that only one of the maps has, or whose values differ.
template <typename Map>
std::vector<typename Map::key_type> DifferingKeys(const Map& one, const Map& other) {
  std::vector<typename Map::key_type> keys;
  for (const auto& [key, value] : one) {
    const auto found = other.find(key);
    if (found == other.end() || found->second != value) keys.push_back(key);
  }
  for (const auto& [key, value] : other) {
    if (!one.contains(key)) keys.push_back(key);
  }
  return keys;
}

}  // namespace

Portrait::Portrait(const LocatedRequest& located, absl::string_view matched_text,
                   const Headers& headers, const Controls& controls, const RequestMapper& mapper)
    : model_(located.request.model) {
  const ParsedRequest& request = located.request;
  const auto add = [this](Cause cause, absl::string_view name, const auto& value) {
    if (parts_.size() >= kMostParts) return;
    size_t& part = parts_[{cause, cli::Shorten(name, kLongestName)}];
    part = absl::HashOf(part, value);
  };
  add(Cause::kCredential, "", located.identity.tenant);
  add(Cause::kRoute, "", located.identity.setting);
  add(Cause::kModel, "", model_);
  // The operator may have taken the user out of the scope.
  add(Cause::kUser, "", mapper.ScopeOf(Digest(), request, Controls(), ""));
  add(Cause::kNamespace, "", controls.name_space);

  AnyText(request.family_form, [&](absl::string_view text) {
    if (text == model_ || text == "system" || text == "developer") return false;
    add(Cause::kSystemPrompt, "", text);
    const size_t room = kSystemPromptBytes - std::min(kSystemPromptBytes, system_prompt_.size());
    if (room > 0) absl::StrAppend(&system_prompt_, cli::Shorten(text, room), "\n");
    return false;
  });

  const absl::string_view message = request.text;
  const void* const found =  // Unlike string_view::find, it is linear on any input.
      memmem(message.data(), message.size(), matched_text.data(), matched_text.size());
  const size_t at = found != nullptr ? static_cast<const char*>(found) - message.data() : 0;
  const absl::string_view after =
      message.substr(std::min(at + matched_text.size(), message.size()));
  add(Cause::kAroundQuestion, "", std::pair(message.substr(0, at), after));

  std::string form = request.scope_form;
  if (const auto& span = request.question) {
    add(Cause::kAroundQuestion, "", form.substr(span->begin, span->end - span->begin));
    form.erase(span->begin, span->end - span->begin);
  }
  ForEachField(form, [&](absl::string_view name, absl::string_view value) {
    add(name.empty() ? Cause::kHistory : Cause::kParameter, name, value);
  });

  for (const auto& [name, value] : headers) {
    if (!IsCredentialHeader(name) || credentials_.size() >= kMostParts) continue;
    credentials_[cli::Shorten(absl::AsciiStrToLower(name), kLongestName)] =
        mapper.hash().Of({"portrait", value});
  }
}

size_t Portrait::DistanceFrom(const Portrait& other) const { return DifferingParts(other).size(); }

std::vector<Portrait::Part> Portrait::DifferingParts(const Portrait& other) const {
  return DifferingKeys(parts_, other.parts_);
}

std::string Portrait::ChangedCredentials(const Portrait& earlier) const {
  return absl::StrJoin(DifferingKeys(credentials_, earlier.credentials_), ", ");
}

std::vector<Blame> Portrait::DifferencesFrom(const Portrait& earlier) const {
  std::vector<Blame> blames;
  for (auto& [cause, name] : DifferingParts(earlier)) {
    Blame blame{.cause = cause, .subject = std::move(name)};
    if (cause == Cause::kSystemPrompt) {
      blame = CompareSystemPrompts(earlier.system_prompt_, system_prompt_);
    } else if (cause == Cause::kCredential) {
      blame.subject = ChangedCredentials(earlier);
    } else if (cause == Cause::kModel) {
      blame.example = absl::StrCat("\"", earlier.model_, "\" became \"", model_, "\"");
    } else if (cause == Cause::kUser) {
      blame.setting = "--share-across-users";
    }
    blames.push_back(std::move(blame));
  }
  return blames;
}

}  // namespace reprise::server
