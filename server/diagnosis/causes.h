// Why a request went upstream, in words for an operator.
#pragma once

#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"

namespace reprise::server {

enum class Cause : uint8_t {
  kUncachedRoute,
  kBypassed,
  kNoCache,
  kCallersControls,
  kTooLong,
  kPassages,
  kExactOnly,
  kNotKept,
  kCheck,
  kNewQuestion,
  // Each of these opened a new scope.
  kCredential,
  kRoute,
  kModel,
  kSystemPrompt,
  kUser,
  kNamespace,
  kParameter,
  kHistory,
  kAroundQuestion,
};

struct CauseWords {
  absl::string_view name;     // For programs. It never changes.
  absl::string_view summary;  // What happens.
  absl::string_view advice;
  absl::string_view part;  // Of the scope, if the cause is that it differs.
};

const CauseWords& WordsFor(Cause cause);

// One cause of one request's miss.
struct Blame {
  Cause cause = Cause::kNewQuestion;
  std::string subject;  // Which route, header or parameter, say. Findings are grouped by it.
  std::string example;  // It may quote a system prompt.
  std::string setting;  // A flag of `serve` that would help, as a shell takes it.
};

}  // namespace reprise::server
