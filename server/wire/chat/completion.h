// A chat completion: what it holds, and whether it is fit to serve again.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/parsed.h"

namespace reprise::server::chat {

// How a stored completion begins. With the id first, giving it a fresh one takes no parsing.
inline constexpr absl::string_view kStoredPrefix = R"({"id":")";

// Its stored form is the same JSON with `id` first, and with `usage`. Fails if `json` is an error,
// or no chat completion at all.
absl::StatusOr<ParsedAnswer> ReadCompletion(absl::string_view json, const ParsedRequest& request);

// A completion in which `model` answers `text`.
std::string CompletionOfText(absl::string_view model, absl::string_view text, int64_t created);

// "chatcmpl-" and random digits.
std::string FreshCompletionId();

}  // namespace reprise::server::chat
