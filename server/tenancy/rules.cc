#include "server/tenancy/rules.h"

#include <re2/re2.h>

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "server/tenancy/patterns.h"

namespace reprise::server {

absl::StatusOr<Rules> Rules::Compile(const std::vector<Rule>& rules) {
  Rules compiled;
  for (const Rule& rule : rules) {
    std::shared_ptr<const RE2> prompt;
    if (!rule.prompt.empty()) {
      prompt = std::make_shared<const RE2>(rule.prompt, RE2::Quiet);
      if (!prompt->ok()) {
        return absl::InvalidArgumentError(
            absl::StrCat("--rule: the prompt pattern is not RE2 syntax: ", prompt->error()));
      }
    }
    compiled.rules_.push_back({rule, std::move(prompt)});
  }
  return compiled;
}

Ruling Rules::Apply(const ParsedRequest& request) const {
  // The whole message, so that naming a part of it evades no rule.
  const std::string& message = request.around_text.empty() ? request.text : request.around_text;
  Ruling ruling;
  for (const auto& [rule, prompt] : rules_) {
    if (!MatchesPattern(request.model, rule.model)) continue;
    if (rule.temperature_above && request.temperature <= *rule.temperature_above) continue;
    if (prompt != nullptr && !RE2::PartialMatch(message, *prompt)) continue;
    ruling.bypass |= rule.bypass;
    ruling.exact_only |= rule.exact_only;
    ruling.lifetime = std::min(ruling.lifetime, rule.lifetime);
  }
  return ruling;
}

}  // namespace reprise::server
