#include "server/app/engine_flags.h"

namespace reprise::server {

void Declare(cli::Flags& flags, EngineOptions& options) {
  flags.Section("Cache");
  flags.Integer("capacity", options.capacity, 1, 100'000'000, "The most answers to hold");
  flags.Bytes("max-memory", options.max_bytes,
              "The most memory for answers, remembered prompts and their indexes");
  flags.Duration("lifetime", options.lifetime, "How long an answer is served, from its storing");
  flags.Number("confidence-scale", options.confidence_scale, 0, 100,
               "Times the confidence radius that is taken off a prompt's mean cost");
}

}  // namespace reprise::server
