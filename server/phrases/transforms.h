// Under "translate this" or "correct the grammar", the wording of a text is the subject, so two
// texts that mean the same need different answers.
#pragma once

#include <cstdint>

#include "absl/strings/string_view.h"

namespace reprise::server {

enum class Transform : uint8_t {
  kNone,
  kOfQuotation,  // Only of words that it quotes, so the rest may be reworded.
  kOfText,
};

// What a user's message asks to have translated, proofread or otherwise transformed.
Transform TransformAskedBy(absl::string_view message);

// Whether a system prompt makes that the model's job. One that only mentions such work, forbids it,
// or wants it in some cases or of the model's own reply, does not.
bool SetsTransform(absl::string_view system_prompt);

}  // namespace reprise::server
