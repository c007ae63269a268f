// What the cache needs to know of a chat request.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise::server {

// Replaces `length` bytes at `offset`.
struct TextEdit {
  size_t offset = 0;
  size_t length = 0;
  absl::string_view replacement;

  bool empty() const { return replacement.empty(); }
  std::string AppliedTo(absl::string_view text) const;
};

struct ChatRequest {
  std::string model;  // Azure-style requests may name none.
  double temperature = 1;
  int64_t input_tokens = 0;  // An estimate.

  bool stream = false;
  bool include_usage = false;
  TextEdit ask_for_usage;  // Makes the body of a stream ask for usage, if it does not.

  std::string text;         // The matched text: all or part of the last user message.
  std::string around_text;  // That whole message, if `text` is only a part of it.
  bool exact_only = false;  // `text` alone does not say what is being asked.

  // With `text`, these canonical forms hold everything that can shape the answer.
  std::string family_form;  // The model and the system prompt.
  std::string scope_form;   // The other messages and fields, known or not.
  std::string user_form;    // `user` and `safety_identifier`.

  // Frees the texts and forms, which are as large as the body, once they have been hashed.
  void DropTexts() {
    for (std::string* large : {&text, &around_text, &family_form, &scope_form, &user_form}) {
      std::string().swap(*large);
    }
  }
};

// `match`, unless empty, names the part of the last user message to match, as it is or
// percent-encoded. Only what the cache relies on is checked; the upstream judges the rest.
absl::StatusOr<ChatRequest> ParseChatRequest(absl::string_view body, absl::string_view match = {});

}  // namespace reprise::server
