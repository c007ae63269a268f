// A chat completion: what it holds, and whether it is fit to serve again.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/parsed.h"

namespace reprise::server::chat {

// The first member of a stored completion whose stream was out of the ordinary. No client is sent
// it. It is an object that may have:
//   "chunks": a ChunkRecording, which is then what a stream replays.
//   "only": "stream" or "plain", the one form in which it may be replayed.
//   "usage_with_choices": true if the usage came in the last choice's chunk, asked for or not.
inline constexpr absl::string_view kStreamNote = "reprise_stream";

// The order in which a stream gives a message's fields. Many clients read only one kind from a
// chunk, so a replay gives each stage chunks of its own.
enum class Stage : uint8_t { kReasoning, kContent, kAfterContent, kCalls };
// A field that we do not know may be another name for reasoning.
Stage StageOf(absl::string_view message_field);

// Whether a finish_reason says that the answer is whole.
bool EndedNaturally(absl::string_view reason);

// Its stored form is the same JSON with any kStreamNote and then `id` first, and with `usage`.
// Fails if `json` is an error, or no chat completion at all.
absl::StatusOr<ParsedAnswer> ReadCompletion(absl::string_view json, const ParsedRequest& request);

// A completion in which `model` answers `text`.
std::string CompletionOfText(absl::string_view model, absl::string_view text, int64_t created);

// "chatcmpl-" and random digits.
std::string FreshCompletionId();

}  // namespace reprise::server::chat
