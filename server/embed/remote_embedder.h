#pragma once

#include <memory>

#include "core/base/clock.h"
#include "core/embed/embedder.h"
#include "server/embed/embedder_setup.h"
#include "server/embed/embedding_service.h"

namespace reprise::server {

// Puts a deadline, a breaker and checks on what `service` returns. `clock` times the breaker, and
// must outlive the embedder.
std::unique_ptr<Embedder> NewRemoteEmbedder(std::unique_ptr<EmbeddingService> service,
                                            const EmbedderOptions& options, const Clock& clock);

}  // namespace reprise::server
