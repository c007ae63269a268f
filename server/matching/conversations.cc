#include "server/matching/conversations.h"

#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "server/wire/forms.h"

namespace reprise::server {
namespace {

constexpr size_t kTurnsKept = 50'000;  // Some 7 MB.

}  // namespace

Conversations::Conversations(const Engine& engine, KeyedHash hash)
    : engine_(engine), hash_(std::move(hash)), served_(kTurnsKept) {}

Conversations::Traced Conversations::Trace(const Digest& setting, const ParsedRequest& request) {
  const absl::string_view form = request.scope_form;
  Digest turn_digest = setting;
  size_t hashed = 0;
  const auto name_turn = [&](const FormSpan& span, absl::string_view text) {
    turn_digest =
        hash_.Of({"turn", turn_digest.bytes(), form.substr(hashed, span.begin - hashed), text});
    hashed = span.end;
  };

  std::string reworded;
  size_t copied = 0;
  const std::vector<Turn>& history = request.history;
  for (size_t i = 0; i < history.size(); ++i) {
    const Turn& turn = history[i];
    if (turn.speaker != Speaker::kUser) continue;
    name_turn(turn.span, turn.text);
    const Turn* const reply = i + 1 < history.size() ? &history[i + 1] : nullptr;
    if (reply == nullptr || reply->speaker != Speaker::kAssistant) continue;
    const std::optional<std::string> wording = EntrysWording(turn_digest, turn.text, reply->text);
    if (!wording) continue;
    const auto reword = [&](std::string& text) {
      if (text != turn.text) return false;
      text = *wording;
      return true;
    };
    absl::StrAppend(
        &reworded, form.substr(copied, turn.span.begin - copied),
        WithTextsEdited(form.substr(turn.span.begin, turn.span.end - turn.span.begin), reword));
    copied = turn.span.end;
  }
  name_turn(request.question.value_or(FormSpan()), request.text);

  Traced traced{.question = turn_digest};
  if (copied > 0) traced.scope_form = absl::StrCat(reworded, form.substr(copied));
  return traced;
}

void Conversations::NoteServed(const TurnId& turn, EntryId entry_id, float similarity) {
  const MutexLock lock(mutex_);
  served_.Put(turn.digest, {turn, entry_id, similarity});
}

std::optional<std::string> Conversations::EntrysWording(const Digest& turn, absl::string_view asked,
                                                        absl::string_view reply) {
  Served served;
  {
    const MutexLock lock(mutex_);
    const Served* const found = served_.Find(turn);
    if (found == nullptr) return std::nullopt;
    served = *found;
  }
  const absl::StatusOr<Engine::Page> held =
      engine_.List({.id = served.entry_id}, /*entries_only=*/true, /*cursor=*/0, /*limit=*/1);
  if (!held.ok() || held->records.empty()) return std::nullopt;
  const Record& record = held->records.front();
  const bool reported_wrong = served.similarity <= record.wrong_at_similarity;
  if (reported_wrong ||
      absl::StripAsciiWhitespace(reply) != absl::StripAsciiWhitespace(record.entry->answer.text)) {
    return std::nullopt;
  }
  return absl::StrCat(asked.substr(0, served.turn.prefix), record.text,
                      asked.substr(asked.size() - served.turn.suffix));
}

}  // namespace reprise::server
