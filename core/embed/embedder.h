#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise {

// Who waits for an embedding. Background work must never hold up a request.
enum class Urgency : uint8_t { kRequest, kBackground };

// Maps text to a unit-length vector. Thread-safe.
class Embedder {
 public:
  virtual ~Embedder() = default;

  // Vectors are comparable only when they came from the same model id.
  virtual absl::string_view model_id() const = 0;

  // False when a vector would leave out part of `text`: it is blank, runs past the model's window,
  // or holds what the model has no tokens for. Such text matches exactly only. Never blocks, and
  // takes a bounded time however long the text is.
  virtual bool CanRepresent(absl::string_view text) const = 0;

  // Embeds as much of `text` as fits. Blocks, but within a deadline: keep it off network threads.
  virtual absl::StatusOr<std::vector<float>> Embed(absl::string_view text,
                                                   Urgency urgency) const = 0;
};

}  // namespace reprise
