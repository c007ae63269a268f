#include "server/embed/embedder_setup.h"

#include <algorithm>
#include <filesystem>
#include <system_error>
#include <utility>

#include "absl/strings/ascii.h"
#include "core/base/status.h"
#include "core/embed/model_folder.h"
#include "server/embed/embedding_service.h"
#include "server/embed/model_hub.h"
#include "server/embed/remote_embedder.h"

namespace reprise::server {
namespace {

constexpr int64_t kSmallestWindow = 16;
constexpr int64_t kLargestWindow = int64_t{1} << 20;

// The build writes scripts/requirements/model-multilingual.txt as a string literal.
constexpr absl::string_view kMultilingualPins =
#include "model_multilingual.inc"
    ;

// In lower case; empty unless `source` is a URL.
std::string SchemeOf(absl::string_view source) {
  const size_t end = source.find("://");
  return end == absl::string_view::npos ? "" : absl::AsciiStrToLower(source.substr(0, end));
}

// A folder that exists comes before a hub model of the same name.
absl::StatusOr<std::string> FolderOf(const std::string& source) {
  if (source == "default") return DefaultModelFolder();
  if (source == "multilingual") {
    return FetchPinnedModel(kMultilingualPins, HubOptions::FromEnvironment());
  }
  std::error_code ignored;
  if (!IsHubName(source) || std::filesystem::exists(source, ignored)) return source;
  return FetchModel(source, HubOptions::FromEnvironment());
}

absl::StatusOr<std::unique_ptr<Embedder>> OpenLocal(const EmbedderOptions& options) {
  if (!options.model.empty()) {
    return absl::InvalidArgumentError(
        "--embedder-model names a remote embedder's model, but --embedder is not a URL");
  }
  const absl::StatusOr<std::string> folder = FolderOf(options.source);
  if (!folder.ok()) return WithContext(folder.status(), "--embedder");
  auto embedder = OpenBertEmbedder({.folder = *folder, .precision = options.precision});
  if (!embedder.ok()) return WithContext(embedder.status(), "--embedder");
  return embedder;
}

absl::Status CheckRemote(const EmbedderOptions& options) {
  if (options.timeout <= absl::ZeroDuration()) {
    return absl::InvalidArgumentError("--embedder-timeout must be more than 0");
  }
  if (options.window_bytes < kSmallestWindow || options.window_bytes > kLargestWindow) {
    return absl::InvalidArgumentError("--embedder-window must be from 16 bytes to 1MiB");
  }
  if (!std::ranges::all_of(options.key, absl::ascii_isprint)) {
    return absl::InvalidArgumentError("--embedder-key must be printable ASCII");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<EmbeddingService>> OpenService(const EmbedderOptions& options) {
  const std::string scheme = SchemeOf(options.source);
  if (scheme == "http" || scheme == "https") return OpenOpenAiService(options);
  if (scheme == "grpc" || scheme == "grpcs") return OpenGrpcService(options);
  return absl::InvalidArgumentError("a URL must begin http://, https://, grpc:// or grpcs://");
}

}  // namespace

void Declare(cli::Flags& flags, EmbedderOptions& options) {
  flags.Section("Embedder");
  flags.Text("embedder", "NAME|FOLDER|URL", options.source,
             "What embeds prompts: default (all-MiniLM-L6-v2, for English), multilingual, a "
             "sentence-transformers model by its name on the Hugging Face hub or by its folder, an "
             "OpenAI-compatible base URL, or "
             "grpc[s]://HOST:PORT");
  flags.Choice("embedder-precision", options.precision, kPrecisionNames,
               "The arithmetic of a model that runs in this process");
  flags.Text("embedder-model", "NAME", options.model, "The model to ask a remote embedder for");
  flags.Secret("embedder-key", options.key, "The bearer token for a remote embedder");
  flags.Text("embedder-ca", "FILE", options.ca_file,
             "PEM certificates to trust for a remote embedder, in place of the system's");
  flags.Duration("embedder-timeout", options.timeout,
                 "How long to wait for a remote embedder before going upstream");
  flags.Bytes("embedder-window", options.window_bytes,
              "The longest text that a remote embedder reads whole; longer prompts match exactly "
              "only");
}

bool IsRemote(const EmbedderOptions& options) { return !SchemeOf(options.source).empty(); }

absl::StatusOr<std::unique_ptr<Embedder>> OpenEmbedder(const EmbedderOptions& options,
                                                       const Clock& clock) {
  if (!IsRemote(options)) return OpenLocal(options);
  REPRISE_RETURN_IF_ERROR(CheckRemote(options));
  auto service = OpenService(options);
  if (!service.ok()) return WithContext(service.status(), "--embedder");
  return NewRemoteEmbedder(*std::move(service), options, clock);
}

}  // namespace reprise::server
