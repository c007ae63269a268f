#include "server/matching/matching_options.h"

namespace reprise::server {

void Declare(cli::Flags& flags, MatchingOptions& options) {
  flags.Section("Matching");
  flags.Switch("find-templates", options.find_templates,
               "Finds the fixed text around a tenant's messages, and matches only the rest by "
               "meaning");
  flags.Switch("match-transforms", options.match_transforms,
               "Matches by meaning even where the instruction is to translate, proofread or "
               "rewrite");
  flags.Duration("present-lifetime", options.present_lifetime,
                 "How long answers about the weather, markets, scores or news are kept, and those "
                 "from a web search");
}

}  // namespace reprise::server
