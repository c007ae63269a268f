// The models that have a verifier and a prior of their own, known by their embedders' ids.
#pragma once

#include "absl/strings/match.h"
#include "absl/strings/string_view.h"

namespace reprise {

// Whether it has the shape of the default model, all-MiniLM-L6-v2.
inline bool IsLikeDefaultModel(absl::string_view model_id) {
  return absl::StartsWith(model_id, "bert-6x384-");
}

// Whether it is the model of `--embedder multilingual`, in any precision and by any name.
inline bool IsMultilingualModel(absl::string_view model_id) {
  return absl::StartsWith(model_id, "bert-12x384-") &&
         absl::EndsWith(model_id, "-93d3b8c2864e3a1f");
}

}  // namespace reprise
