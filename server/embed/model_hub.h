// Models from the Hugging Face hub, fetched once into a folder of our own.
#pragma once

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise::server {

struct HubOptions {
  std::string endpoint = "https://huggingface.co";
  bool offline = false;
  std::filesystem::path hub_cache;  // Of Hugging Face's own libraries. It is only read.
  std::filesystem::path cache;      // Ours. Empty if the environment names none.

  // Reads REPRISE_CACHE_DIR, and the variables that Hugging Face's libraries do.
  static HubOptions FromEnvironment();
};

// Whether `text` has the form OWNER/NAME.
bool IsHubName(absl::string_view text);

// Returns the folder of the model with this hub name. One that either cache holds needs no network,
// and is never updated. Otherwise each file is checked against the digest that the hub gives, and
// the weights come last, once the other files show that the model can run here.
absl::StatusOr<std::string> FetchModel(const std::string& name, const HubOptions& options);

// Likewise, for the model in `pins`, which is the text of a scripts/requirements/model-NAME.txt.
// Only files with the digests that it lists are taken, from the hub or from Hugging Face's cache.
absl::StatusOr<std::string> FetchPinnedModel(absl::string_view pins, const HubOptions& options);

}  // namespace reprise::server
