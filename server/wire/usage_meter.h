// Reads what a call used from a response that is only passing through, in a format that the proxy
// may not know. APIs agree on little else, but nearly all report a `usage` object.
#pragma once

#include <string>

#include "absl/strings/string_view.h"
#include "core/types/types.h"
#include "server/wire/json.h"
#include "server/wire/parsed.h"

namespace reprise::server {

// The first `model` that a JSON request names, or empty. It does not parse the rest.
std::string ModelNamedIn(absl::string_view request);

// Takes JSON or a stream of it, wherever its bytes were cut, and holds a few kilobytes at most.
class UsageMeter {
 public:
  void Feed(absl::string_view bytes);

  bool found() const { return usage_.input_tokens > 0 || usage_.output_tokens > 0; }
  // A stream may report several times, in parts or as running totals, so each count is its highest.
  const Usage& usage() const { return usage_; }
  const PromptCacheUse& prompt_cache() const { return prompt_cache_; }

 private:
  void Take(const JsonValue& usage);

  std::string unfinished_;  // The end of what came, from where a `usage` may have begun.
  Usage usage_;
  PromptCacheUse prompt_cache_;
};

}  // namespace reprise::server
