#pragma once

#include <cstdint>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "cli/replay/traffic.h"
#include "core/embed/embedder.h"

namespace reprise::cli {

// Answers a replay's requests in place of an upstream. This and the scoring are all that see the
// groups. Its arguments must outlive it.
class StandIn {
 public:
  StandIn(const Traffic& traffic, const Embedder& embedder)
      : traffic_(traffic), embedder_(embedder) {}

  absl::StatusOr<std::string> Ask(const Traffic::Request& request);

 private:
  // The row's response, or else one made up for its group.
  std::string Fixed(size_t part, const Dataset::Row& row) const;
  std::string Tailored(const Traffic::Request& request, uint64_t seed) const;
  absl::StatusOr<const Dataset::Row*> ClosestParaphrase(const Traffic::Request& request) const;

  const Traffic& traffic_;
  const Embedder& embedder_;
  absl::flat_hash_map<const Dataset::Row*, int> calls_;
};

}  // namespace reprise::cli
