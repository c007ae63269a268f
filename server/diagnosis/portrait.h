#pragma once

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/btree_map.h"
#include "core/base/digest.h"
#include "server/diagnosis/causes.h"
#include "server/net/handler.h"
#include "server/tenancy/controls.h"
#include "server/tenancy/request_mapper.h"

namespace reprise::server {

// A scope, taken apart so that two can be compared. It has a hash of each part, and of the texts
// only the start of the system prompt. Its size is bounded.
class Portrait {
 public:
  // `matched_text` is that of the refined query.
  Portrait(const LocatedRequest& located, absl::string_view matched_text, const Headers& headers,
           const Controls& controls, const RequestMapper& mapper);

  // How many parts differ.
  size_t DistanceFrom(const Portrait& other) const;
  std::vector<Blame> DifferencesFrom(const Portrait& earlier) const;

 private:
  using Part = std::pair<Cause, std::string>;  // With its name, if there are several of its kind.

  std::vector<Part> DifferingParts(const Portrait& other) const;
  // The names of the credential headers that differ.
  std::string ChangedCredentials(const Portrait& earlier) const;

  absl::btree_map<Part, size_t> parts_;
  absl::btree_map<std::string, Digest> credentials_;
  std::string model_;
  std::string system_prompt_;
};

}  // namespace reprise::server
