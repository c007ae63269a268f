#include "server/tenancy/refusals.h"

#include <re2/re2.h>

namespace reprise::server {

bool RefusesCredential(int status, absl::string_view body) {
  if (status != 400 && status != 403) return status == 401;
  static const re2::LazyRE2 kBlamesKey = {
      "(?i)(invalid|incorrect|expired|revoked|wrong)[ _-](x-)?api[ _-]?key|"
      "api[ _-]?key[ _-](is |was |has |has been )?(not valid|invalid|incorrect|expired|revoked)"};
  static const re2::LazyRE2 kBlamesPrompt = {
      "(?i)flagged|moderation|guardrail|content[ _-](policy|filter)"};
  const re2::StringPiece text(body.data(), body.size());
  return RE2::PartialMatch(text, *kBlamesKey) ||
         (status == 403 && !RE2::PartialMatch(text, *kBlamesPrompt));
}

}  // namespace reprise::server
