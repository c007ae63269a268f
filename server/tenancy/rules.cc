#include "server/tenancy/rules.h"

#include <re2/re2.h>

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/tenancy/patterns.h"
#include "server/wire/forms.h"
#include "server/wire/json.h"

namespace reprise::server {
namespace {

absl::Status BadPattern(absl::string_view field, absl::string_view fault) {
  return absl::InvalidArgumentError(absl::StrCat("--rule: the ", field, " pattern ", fault));
}

// Null if there is no pattern.
absl::StatusOr<std::shared_ptr<const RE2>> CompilePattern(absl::string_view field,
                                                          const std::string& pattern) {
  if (pattern.empty()) return nullptr;
  auto compiled = std::make_shared<const RE2>(pattern, RE2::Quiet);
  if (compiled->ok()) return compiled;
  return BadPattern(field, absl::StrCat("is not RE2 syntax: ", compiled->error()));
}

}  // namespace

absl::StatusOr<Rules> Rules::Compile(const std::vector<Rule>& rules) {
  Rules all;
  for (const Rule& rule : rules) {
    Compiled one{.rule = rule};
    REPRISE_ASSIGN_OR_RETURN(one.prompt, CompilePattern("prompt", rule.prompt));
    REPRISE_ASSIGN_OR_RETURN(one.mask, CompilePattern("mask", rule.mask));
    REPRISE_ASSIGN_OR_RETURN(one.question, CompilePattern("question", rule.question));
    if (one.mask && RE2::FullMatch("", *one.mask)) {
      return BadPattern("mask", "matches empty text, and so would match everywhere");
    }
    if (one.question && one.question->NumberOfCapturingGroups() != 1) {
      return BadPattern("question", "needs exactly one (group), around the question");
    }
    all.rules_.push_back(std::move(one));
  }
  return all;
}

bool Rules::Compiled::AppliesTo(const ParsedRequest& request) const {
  // The whole message, so that naming a part of it evades no rule.
  const std::string& message = request.around_text.empty() ? request.text : request.around_text;
  return MatchesPattern(request.model, rule.model) &&
         (!rule.temperature_above || request.temperature > *rule.temperature_above) &&
         (prompt == nullptr || RE2::PartialMatch(message, *prompt));
}

Ruling Rules::Apply(const ParsedRequest& request) const {
  Ruling ruling;
  for (const Compiled& compiled : rules_) {
    if (!compiled.AppliesTo(request)) continue;
    ruling.bypass |= compiled.rule.bypass;
    ruling.exact_only |= compiled.rule.exact_only;
    ruling.lifetime = std::min(ruling.lifetime, compiled.rule.lifetime);
  }
  return ruling;
}

void Rules::Mask(ParsedRequest& request) const {
  std::vector<const RE2*> masks;
  for (const Compiled& compiled : rules_) {
    if (compiled.mask && compiled.AppliesTo(request)) masks.push_back(compiled.mask.get());
  }
  if (masks.empty()) return;
  EditTexts(request, [&](std::string& text) {
    int masked = 0;
    for (const RE2* mask : masks) masked += RE2::GlobalReplace(&text, *mask, "[masked]");
    request.normalised |= masked > 0;
    return masked > 0;
  });
}

std::optional<NamedQuestion> Rules::FindQuestion(const ParsedRequest& request) const {
  for (const Compiled& compiled : rules_) {
    re2::StringPiece group;
    if (!compiled.question || !compiled.AppliesTo(request) ||
        !RE2::PartialMatch(request.text, *compiled.question, &group)) {
      continue;
    }
    const absl::string_view text = absl::StripAsciiWhitespace({group.data(), group.size()});
    if (text.empty() || !IsUtf8(text)) continue;
    return NamedQuestion{text, compiled.rule.question, compiled.rule.ignore_passages};
  }
  return std::nullopt;
}

}  // namespace reprise::server
