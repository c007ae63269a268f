#include "server/wire/forms.h"

#include <algorithm>
#include <charconv>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace reprise::server {
namespace {

// A piece of a form that is written as a tag, a length, a colon and that many bytes.
struct Piece {
  size_t begin = 0;
  size_t end = 0;
  char tag = 0;
  absl::string_view text;
};

std::optional<Piece> PieceAt(absl::string_view form, size_t at) {
  if (!absl::StrContains("s<>k#", form[at])) return std::nullopt;
  const char* const last = form.data() + form.size();
  size_t length = 0;
  const auto [colon, error] = std::from_chars(form.data() + at + 1, last, length);
  if (error != std::errc() || colon == last || *colon != ':' ||
      std::cmp_greater_equal(length, last - colon)) {
    return std::nullopt;
  }
  return Piece{
      at, static_cast<size_t>(colon + 1 - form.data()) + length, form[at], {colon + 1, length}};
}

// The first string value from `at` on.
std::optional<Piece> NextText(absl::string_view form, size_t at) {
  while (at < form.size()) {
    const std::optional<Piece> piece = PieceAt(form, at);
    if (piece && piece->tag != 'k' && piece->tag != '#') return piece;
    at = piece ? piece->end : at + 1;
  }
  return std::nullopt;
}

size_t EndOfValue(absl::string_view form, size_t at) {
  int depth = 0;
  while (at < form.size()) {
    if (const std::optional<Piece> piece = PieceAt(form, at)) {
      at = piece->end;
    } else if (absl::StrContains("+-@", form[at])) {
      at = std::min(form.find(';', at), form.size() - 1) + 1;
    } else {
      if (absl::StrContains("[{(", form[at])) ++depth;
      if (absl::StrContains("]})", form[at])) --depth;
      ++at;
    }
    if (depth <= 0) break;
  }
  return at;
}

}  // namespace

void NoteMessage(absl::string_view role, const JsonValue* content, size_t begin, bool is_last,
                 ParsedRequest& request) {
  const bool plain = content != nullptr && content->is(JsonType::kString);
  const FormSpan span{begin, request.scope_form.size()};
  if (is_last) {
    if (plain && role == "user") request.question = span;
    return;
  }
  const bool in_opening = request.earlier_messages++ == request.opening_turns;
  if (!plain) return;
  Speaker speaker = Speaker::kSystem;
  if (role == "user") speaker = Speaker::kUser;
  if (role == "assistant") speaker = Speaker::kAssistant;
  request.history.push_back({speaker, span, std::string(content->text)});
  if (in_opening) ++request.opening_turns;
}

bool AnyText(absl::string_view form, absl::FunctionRef<bool(absl::string_view)> test) {
  for (auto piece = NextText(form, 0); piece; piece = NextText(form, piece->end)) {
    if (test(piece->text)) return true;
  }
  return false;
}

void ForEachField(absl::string_view scope_form,
                  absl::FunctionRef<void(absl::string_view name, absl::string_view value)> visit) {
  for (size_t at = 0; at < scope_form.size();) {
    const std::optional<Piece> key = PieceAt(scope_form, at);
    const bool named = key && key->tag == 'k';
    const size_t begin = named ? key->end : at;
    at = EndOfValue(scope_form, begin);
    visit(named ? key->text : "", scope_form.substr(begin, at - begin));
  }
}

std::string WithTextsEdited(absl::string_view form, TextEditor edit) {
  std::string edited;
  size_t copied = 0;
  for (auto piece = NextText(form, 0); piece; piece = NextText(form, piece->end)) {
    std::string text(piece->text);
    if (!edit(text)) continue;
    absl::StrAppend(&edited, form.substr(copied, piece->begin + 1 - copied), text.size(), ":",
                    text);
    copied = piece->end;
  }
  absl::StrAppend(&edited, form.substr(copied));
  return edited;
}

void EditTexts(ParsedRequest& request, TextEditor edit) {
  if (absl::StartsWith(request.scope_form, "!")) return;  // The body had no canonical form.
  edit(request.text);
  request.family_form = WithTextsEdited(request.family_form, edit);

  const std::string old_form = std::exchange(request.scope_form, {});
  size_t done = 0;
  const auto edit_up_to = [&](size_t& offset) {
    request.scope_form +=
        WithTextsEdited(absl::string_view(old_form).substr(done, offset - done), edit);
    done = std::exchange(offset, request.scope_form.size());
  };
  for (Turn& turn : request.history) {
    edit(turn.text);
    edit_up_to(turn.span.begin);
    edit_up_to(turn.span.end);
  }
  if (request.question) {
    edit_up_to(request.question->begin);
    edit_up_to(request.question->end);
  }
  size_t end = old_form.size();
  edit_up_to(end);
}

void DropOpeningTurns(ParsedRequest& request, size_t count) {
  std::vector<Turn>& history = request.history;
  const size_t begin = history.front().span.begin;
  const size_t length = history[count - 1].span.end - begin;
  request.scope_form.erase(begin, length);
  request.opening_turns -= count;
  request.earlier_messages -= count;
  history.erase(history.begin(), history.begin() + static_cast<ptrdiff_t>(count));
  const auto move_back = [length](FormSpan& span) {
    span = {span.begin - length, span.end - length};
  };
  for (Turn& turn : history) move_back(turn.span);
  if (request.question) move_back(*request.question);
}

}  // namespace reprise::server
