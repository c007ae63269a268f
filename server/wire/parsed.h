// What the cache needs to know of a request and of an answer, in any wire format.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"
#include "core/types/types.h"

namespace reprise::server {

// Replaces `length` bytes at `offset`.
struct TextEdit {
  size_t offset = 0;
  size_t length = 0;
  absl::string_view replacement;

  bool empty() const { return replacement.empty(); }
  std::string AppliedTo(absl::string_view text) const {
    return absl::StrCat(text.substr(0, offset), replacement, text.substr(offset + length));
  }
};

// Some bytes of a request's `scope_form`.
struct FormSpan {
  size_t begin = 0;
  size_t end = 0;
};

enum class Speaker : uint8_t { kSystem, kUser, kAssistant };

// An earlier message that is plain text.
struct Turn {
  Speaker speaker = Speaker::kUser;
  FormSpan span;
  std::string text;
};

struct ParsedRequest {
  std::string model;  // May be empty.
  double temperature = 1;
  int64_t input_tokens = 0;  // An estimate.
  bool bypass = false;       // It has effects, or depends on state, so the upstream must see it.
  bool wants_json = false;
  bool searches_web = false;

  bool stream = false;
  // For a format whose streams report usage only on demand: whether the caller asked, and else
  // the edit that makes the body ask.
  bool include_usage = false;
  TextEdit ask_for_usage;

  // The API would keep its response for later requests, so a hit needs a receipt.
  bool needs_receipt = false;
  // The fields that a response repeats, each with its JSON. A replay shows this caller's own.
  std::vector<std::pair<absl::string_view, std::string>> echoed;

  std::string text;         // The matched text: all or part of the last user message.
  std::string around_text;  // That whole message, if `text` is only a part of it.
  bool exact_only = false;  // `text` alone does not say what is being asked.

  // With `text`, these canonical forms hold everything that can shape the answer. Stored entries
  // are found by their digests, so a released format's forms must never change, unless the
  // request is marked `normalised`.
  std::string family_form;  // The model and the system prompt.
  std::string scope_form;   // The other messages and fields, known or not.
  std::string user_form;    // The fields that name an end user.
  bool normalised = false;  // The forms may differ from those of WireFormat::ReadAsFirstRelease.

  // Where the plain messages are in `scope_form`; see NoteMessage in forms.h.
  std::vector<Turn> history;
  std::optional<FormSpan> question;  // The last message, if it is the user's.
  size_t opening_turns = 0;     // How many of `history` come before any message of another kind.
  size_t earlier_messages = 0;  // Of any kind.

  // Frees the texts and forms, which are as large as the body, once they have been hashed.
  void DropTexts() {
    for (std::string* large : {&text, &around_text, &family_form, &scope_form, &user_form}) {
      std::string().swap(*large);
    }
    history.clear();
  }
};

// The parts of an answer's input tokens that went through the upstream's own cache.
struct PromptCacheUse {
  int64_t read = 0;
  int64_t written = 0;
  int64_t written_for_an_hour = 0;  // Not counted in `written`.
};

struct ParsedAnswer {
  std::string body;  // The stored form: one JSON object, which ReadAnswer can read again.
  std::string text;  // What a reader would see.
  Usage usage;
  bool usage_is_estimated = false;  // The upstream gave no counts.
  PromptCacheUse prompt_cache;
  bool exact_only = false;  // It calls tools, refuses, or is tied to the prompt's tokens.
  bool from_web_search = false;
  ReplayForm replay_form = ReplayForm::kEither;
  std::string flaw;  // Why it must not be stored: "is empty". Blank if it may be.
};

}  // namespace reprise::server
