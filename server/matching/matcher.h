// The mapper gives a request its key, which is all that a repeat needs. For any other request, this
// decides what is matched by meaning, among which prompts, and whether the answer is worth keeping.
// It never changes a key, so what it learns from traffic cannot cost an exact hit.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "core/base/digest.h"
#include "core/engine/engine.h"
#include "server/matching/conversations.h"
#include "server/matching/matching_options.h"
#include "server/matching/templates.h"
#include "server/tenancy/request_mapper.h"

namespace reprise::server {

// Thread-safe.
class Matcher {
 public:
  // Why a request is being read.
  enum class Purpose : uint8_t {
    kServe,
    kLoad,     // The operator supplies its answer, which is kept whatever its subject.
    kInspect,  // Nothing is learned from it.
  };

  // What Refine found, beyond what it put in the query.
  struct Reading {
    std::optional<TurnId> turn;        // Unless no later request could refer to it.
    absl::string_view why_exact_only;  // If Refine made it so.
  };

  // `mapper` and `engine` must outlive it.
  Matcher(const MatchingOptions& options, const RequestMapper& mapper, const Engine& engine);

  // Lets `query` find an entry that release 0.1 stored for this very request under another key.
  void AddOldKey(const WireFormat& format, const Identity& caller, absl::string_view body,
                 const ParsedRequest& request, const Controls& controls, Query& query) const;

  // `query` is what the mapper made of `request`.
  Reading Refine(const ParsedRequest& request, const Controls& controls, Purpose purpose,
                 Query& query);

  // The mapper's ToQuery, followed by the two steps above.
  absl::StatusOr<Query> ToQuery(const Caller& caller, absl::string_view request_json,
                                const Controls& controls, Purpose purpose,
                                Reading* reading = nullptr);

  // Call it for each hit on a refined query.
  void NoteHit(const Reading& reading, const Lookup& hit);

  // Gives `answer` a flaw if it is whole, but of no use to the next caller. Returns the longest
  // that it may be kept.
  absl::Duration Screen(const ParsedRequest& request, ParsedAnswer& answer) const;

  // A caller reports the message that it sent. Returns the feedback about its matched text.
  Feedback WithMatchedText(Feedback feedback) const;

 private:
  // Narrows the query to the question inside its text. Returns that part of `request.text`.
  absl::string_view TakeSlot(const ParsedRequest& request, Purpose purpose, Query& query);
  void LimitLifetime(Query& query, Reading& reading) const;

  const MatchingOptions options_;
  const RequestMapper& mapper_;
  const Engine& engine_;
  Templates templates_;
  Conversations conversations_;
};

}  // namespace reprise::server
