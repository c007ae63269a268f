#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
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

// Thread-safe. Patterns take time linear in the prompt, whatever either holds.
class Rules {
 public:
  static absl::StatusOr<Rules> Compile(const std::vector<Rule>& rules);

  Ruling Apply(const ParsedRequest& request) const;

 private:
  struct Compiled {
    Rule rule;
    std::shared_ptr<const re2::RE2> prompt;  // Null if the rule has no pattern.
  };

  std::vector<Compiled> rules_;
};

}  // namespace reprise::server
