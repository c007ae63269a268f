// A chat completion: what it holds, and whether it is fit to serve again.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/types/types.h"
#include "server/wire/chat/request.h"

namespace reprise::server {

// How a stored completion begins. With the id first, giving it a fresh one takes no parsing.
inline constexpr absl::string_view kStoredPrefix = R"({"id":")";

struct Completion {
  std::string body;  // The stored form: the same JSON with `id` first, and with `usage`.
  std::string text;  // What a reader would see.
  Usage usage;       // Estimated, where the upstream gave no counts.
  int64_t cached_input_tokens = 0;  // The part of the input that the upstream's own cache held.
  bool exact_only = false;          // It calls tools, refuses, or is tied to the prompt's tokens.
  std::string flaw;                 // Why it must not be stored: "is empty". Blank if it may be.
};

// Fails if `json` is an error, or no chat completion at all.
absl::StatusOr<Completion> ReadCompletion(absl::string_view json, const ChatRequest& request);

// A completion in which `model` answers `text`.
std::string CompletionOfText(absl::string_view model, absl::string_view text, int64_t created);

// "chatcmpl-" and random digits.
std::string FreshCompletionId();

}  // namespace reprise::server
