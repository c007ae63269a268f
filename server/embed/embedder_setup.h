#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "core/base/clock.h"
#include "core/embed/bert_embedder.h"
#include "core/embed/embedder.h"

namespace reprise::server {

struct EmbedderOptions {
  // "default", a model folder, a model's name on the hub, the http(s):// base URL of an
  // OpenAI-compatible API, or the grpc(s)://HOST:PORT of a reprise.v1.Embedder service.
  std::string source = "default";
  Precision precision = Precision::kInt8;  // Of a model that runs in this process.

  // The rest is for a remote embedder.
  std::string model;
  std::string key;
  std::string ca_file;                        // Empty means the system's authorities.
  absl::Duration timeout = absl::Seconds(1);  // For each text.
  int64_t window_bytes = 1024;                // Longer text matches exactly only.
};

void Declare(cli::Flags& flags, EmbedderOptions& options);

// Whether Embed waits on the network, so that it pays to call it from more threads than processors.
bool IsRemote(const EmbedderOptions& options);

// A remote embedder is not contacted here, so the proxy starts while it is down. `clock` times its
// pauses after failures, and must outlive it.
absl::StatusOr<std::unique_ptr<Embedder>> OpenEmbedder(const EmbedderOptions& options,
                                                       const Clock& clock = SystemClock());

}  // namespace reprise::server
