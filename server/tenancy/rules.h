#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "server/tenancy/tenancy_options.h"
#include "server/wire/parsed.h"

namespace re2 {
class RE2;
}

namespace reprise::server {

// What the operator's rules make of one request: the strictest of all that apply.
struct Ruling {
  bool bypass = false;
  bool exact_only = false;
  absl::Duration lifetime = absl::InfiniteDuration();
};

// The part of a request's text that a rule says is the question.
struct NamedQuestion {
  absl::string_view text;
  absl::string_view pattern;
  bool ignores_passages = false;
};

// Thread-safe. Patterns take time linear in the prompt, whatever either holds.
class Rules {
 public:
  static absl::StatusOr<Rules> Compile(const std::vector<Rule>& rules);

  Ruling Apply(const ParsedRequest& request) const;

  // Replaces what the rules mask, wherever it stands in the request.
  void Mask(ParsedRequest& request) const;

  // By the first rule whose pattern finds one.
  std::optional<NamedQuestion> FindQuestion(const ParsedRequest& request) const;

 private:
  struct Compiled {
    Rule rule;
    // Each is null if the rule has no such pattern.
    std::shared_ptr<const re2::RE2> prompt;
    std::shared_ptr<const re2::RE2> mask;
    std::shared_ptr<const re2::RE2> question;

    bool AppliesTo(const ParsedRequest& request) const;
  };

  std::vector<Compiled> rules_;
};

}  // namespace reprise::server
