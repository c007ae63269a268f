// Reads a catalogue's file.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/catalog/catalog.h"
#include "server/catalog/catalog.h"

namespace reprise::server {

// In the file's order, without repeats. Blocks to embed them.
absl::StatusOr<std::vector<ListedPrompt>> ReadPromptList(const CatalogOptions& options,
                                                         const RequestMapper& mapper,
                                                         const Embedder& embedder);

}  // namespace reprise::server
