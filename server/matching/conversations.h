// Lets a follow-up hit after an opening that was worded differently.
//
// When the cache answers one wording of a turn with another wording's entry, both callers go on
// from the same answer. A later request whose history has that turn and that answer is then scoped
// as if it had used the entry's own wording. No other history ever matches.
#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "core/base/digest.h"
#include "core/base/lru_map.h"
#include "core/base/mutex.h"
#include "core/engine/engine.h"
#include "server/wire/parsed.h"

namespace reprise::server {

// A user's turn, with all that came before it.
struct TurnId {
  Digest digest;
  // How many bytes of the message stand before and after its matched text.
  size_t prefix = 0;
  size_t suffix = 0;
};

// Thread-safe. It holds no text, and forgets the least recently used turns.
class Conversations {
 public:
  Conversations(const Engine& engine, KeyedHash hash);

  struct Traced {
    Digest question;                        // Names the request's own turn.
    std::optional<std::string> scope_form;  // With the entries' wordings, if there are any.
  };
  // `request` must have a `question`. `setting` covers all of its scope that follows the question.
  Traced Trace(const Digest& setting, const ParsedRequest& request);

  // Notes that `turn` was served another wording's entry.
  void NoteServed(const TurnId& turn, EntryId entry_id, float similarity);

 private:
  struct Served {
    TurnId turn;
    EntryId entry_id = 0;
    float similarity = 0;
  };

  // The entry's wording of `asked`, if it is still held, and `reply` is its answer.
  std::optional<std::string> EntrysWording(const Digest& turn, absl::string_view asked,
                                           absl::string_view reply);

  const Engine& engine_;
  const KeyedHash hash_;
  Mutex mutex_;
  LruMap<Digest, Served> served_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace reprise::server
