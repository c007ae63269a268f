// Reads and edits the canonical forms of a request, whatever its format.
#pragma once

#include <cstddef>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/strings/string_view.h"
#include "server/wire/json.h"
#include "server/wire/parsed.h"

namespace reprise::server {

// For a format to call once it has appended a message to `scope_form`, from `begin` on. `content`
// is null unless the message has nothing else but its role.
void NoteMessage(absl::string_view role, const JsonValue* content, size_t begin, bool is_last,
                 ParsedRequest& request);

// Whether `test` holds for any string value in `form`, which a CanonicalWriter wrote.
bool AnyText(absl::string_view form, absl::FunctionRef<bool(absl::string_view)> test);

// Calls `visit` with the name and the form of each of a request's own fields in `scope_form`, and
// with no name for what lies between them, which is its messages.
void ForEachField(absl::string_view scope_form,
                  absl::FunctionRef<void(absl::string_view name, absl::string_view value)> visit);

// Changes a text in place, and says whether it did.
using TextEditor = absl::FunctionRef<bool(std::string& text)>;

// `form` with each string value passed through `edit`.
std::string WithTextsEdited(absl::string_view form, TextEditor edit);

// Passes the matched text, the system prompt and every string in the scope through `edit`.
void EditTexts(ParsedRequest& request, TextEditor edit);

// Takes the first `count` of its `opening_turns` out of the scope.
void DropOpeningTurns(ParsedRequest& request, size_t count);

}  // namespace reprise::server
