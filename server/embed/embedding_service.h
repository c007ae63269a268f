// The wire formats of remote embedders.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "server/embed/embedder_setup.h"

namespace reprise::server {

// Thread-safe.
class EmbeddingService {
 public:
  struct Reply {
    std::vector<float> values;
    std::string model;  // As the service names it, if it does.
  };

  virtual ~EmbeddingService() = default;

  // `text` is valid UTF-8. InvalidArgument means that the service is well, and refused this text.
  // An error never quotes the service, whose message could hold the text or the key.
  virtual absl::StatusOr<Reply> Embed(const std::string& text, absl::Time deadline) const = 0;
};

// OpenAI's POST /embeddings, under the base URL in `options.source`.
absl::StatusOr<std::unique_ptr<EmbeddingService>> OpenOpenAiService(const EmbedderOptions& options);

// reprise.v1.Embedder, at the grpc:// or grpcs:// address in `options.source`.
absl::StatusOr<std::unique_ptr<EmbeddingService>> OpenGrpcService(const EmbedderOptions& options);

}  // namespace reprise::server
