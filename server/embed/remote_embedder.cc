#include "server/embed/remote_embedder.h"

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/base/digest.h"
#include "core/base/mutex.h"
#include "core/base/status.h"
#include "core/embed/unit_vector.h"
#include "core/embed/word_splitter.h"
#include "server/net/breaker.h"

namespace reprise::server {
namespace {

constexpr size_t kMaxDimensions = 16'384;

// The whole characters of `text` that fit in `bytes`, less any that are not UTF-8.
std::string FitToWindow(absl::string_view text, size_t bytes) {
  std::string fitted;
  for (absl::string_view rest = text.substr(0, bytes); !rest.empty();) {
    const char* start = rest.data();
    if (TakeCharacter(rest) != kReplacementCharacter) fitted.append(start, rest.data());
  }
  return fitted;
}

bool IsBlank(absl::string_view text) {
  Word word;
  return !WordSplitter(text, {}).Next(word);
}

// The service cannot be asked at start, so the id comes from the settings. The address is hashed,
// as a URL can hold a secret.
std::string ModelId(const EmbedderOptions& options) {
  constexpr size_t kDigestDigits = 16;
  const std::string settings = absl::StrCat(options.source, "\n", options.window_bytes);
  return absl::StrCat("remote-", options.model, options.model.empty() ? "" : "-",
                      Sha256Hex(settings).substr(0, kDigestDigits));
}

class RemoteEmbedder final : public Embedder {
 public:
  RemoteEmbedder(std::unique_ptr<EmbeddingService> service, const EmbedderOptions& options,
                 const Clock& clock)
      : service_(std::move(service)),
        model_id_(ModelId(options)),
        timeout_(options.timeout),
        window_bytes_(static_cast<size_t>(options.window_bytes)),
        request_breaker_(clock, {}),
        background_breaker_(clock, {}) {}

  absl::string_view model_id() const override { return model_id_; }

  bool CanRepresent(absl::string_view text) const override {
    return FitToWindow(text, window_bytes_).size() == text.size() && !IsBlank(text);
  }

  absl::StatusOr<std::vector<float>> Embed(absl::string_view text, Urgency urgency) const override {
    Breaker& breaker = urgency == Urgency::kRequest ? request_breaker_ : background_breaker_;
    REPRISE_RETURN_IF_ERROR(WithContext(breaker.Admit(), "the embedder"));
    absl::StatusOr<std::vector<float>> vector = Ask(FitToWindow(text, window_bytes_));
    // One caller's unacceptable texts must not turn semantic matching off for the others.
    breaker.Report(absl::IsInvalidArgument(vector.status()) ? absl::OkStatus() : vector.status());
    if (!vector.ok()) return WithContext(vector.status(), "the embedder");
    return vector;
  }

 private:
  absl::StatusOr<std::vector<float>> Ask(const std::string& text) const {
    REPRISE_ASSIGN_OR_RETURN(EmbeddingService::Reply reply,
                             service_->Embed(text, absl::Now() + timeout_));
    if (reply.values.size() > kMaxDimensions) {
      return absl::InternalError(absl::StrCat("its vector has over ", kMaxDimensions, " values"));
    }
    REPRISE_ASSIGN_OR_RETURN(std::vector<float> vector, UnitVector(std::move(reply.values)));
    const std::pair source(std::move(reply.model), vector.size());
    const MutexLock lock(mutex_);
    if (!first_source_) first_source_ = source;
    if (source != *first_source_) {
      return absl::FailedPreconditionError(
          "its model or its vectors' length has changed; restart with a new --embedder-model");
    }
    return vector;
  }

  const std::unique_ptr<EmbeddingService> service_;
  const std::string model_id_;
  const absl::Duration timeout_;
  const size_t window_bytes_;
  // Apart, so that long answers timing out in the background never pause requests.
  mutable Breaker request_breaker_;
  mutable Breaker background_breaker_;
  mutable Mutex mutex_;
  // The model and the length in the first good reply. Vectors of two models must never mix.
  mutable std::optional<std::pair<std::string, size_t>> first_source_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

std::unique_ptr<Embedder> NewRemoteEmbedder(std::unique_ptr<EmbeddingService> service,
                                            const EmbedderOptions& options, const Clock& clock) {
  return std::make_unique<RemoteEmbedder>(std::move(service), options, clock);
}

}  // namespace reprise::server
