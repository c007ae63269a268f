#include "server/front/admin/purging.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_set.h"
#include "absl/functional/function_ref.h"
#include "absl/strings/ascii.h"
#include "core/base/status.h"
#include "core/engine/record_filter.h"

namespace reprise::server {
namespace {

constexpr size_t kRecordsPerPage = 1000;
constexpr size_t kCopyIdsShown = 10;
// Each purge is kept for a while, and sent to other replicas, so none may be large.
constexpr size_t kAnswersPerPurge = 1024;
// Well under the number of purges that a fleet remembers one by one.
constexpr size_t kMostPurgesById = 256;

using Ids = absl::flat_hash_set<EntryId>;

absl::Status ForEachEntry(const Engine& engine, const Selector& selector,
                          absl::FunctionRef<void(EntryId, const Record&)> visit) {
  Engine::Page page;
  do {
    REPRISE_ASSIGN_OR_RETURN(
        page, engine.List(selector, /*entries_only=*/true, page.next, kRecordsPerPage));
    for (const Record& record : page.records) visit(record.entry->id, record);
  } while (page.next != 0);
  return absl::OkStatus();
}

Digest AnswerOf(const Record& record) {
  return AnswerDigest(record.address.tenant, record.entry->answer.text);
}

// A purge that keeps to a namespace, or spares pins, does so for copies too.
Selector CopiesOf(std::span<const Digest> answers, const Selector& original) {
  Selector copies{.name_space = original.name_space, .answers = {answers.begin(), answers.end()}};
  if (original.pinned == false) copies.pinned = false;
  return copies;
}

// What a purge would remove, and would leave.
struct Survey {
  Ids selected;
  std::vector<Digest> answers;  // Of the selected entries. Sorted.
  Ids copies;
  std::vector<EntryId> first_copies;  // One for each of the first few answers that have any.
};

absl::StatusOr<Survey> TakeSurvey(const Engine& engine, const Selector& selector) {
  Survey survey;
  absl::btree_set<Digest> answers;
  REPRISE_RETURN_IF_ERROR(ForEachEntry(engine, selector, [&](EntryId id, const Record& record) {
    survey.selected.insert(id);
    // Answers without any text are not copies of one another.
    const bool has_text = !absl::StripAsciiWhitespace(record.entry->answer.text).empty();
    if (has_text && !selector.selects_all()) answers.insert(AnswerOf(record));
  }));
  if (answers.empty()) return survey;
  survey.answers.assign(answers.begin(), answers.end());
  const Selector alike = CopiesOf(survey.answers, selector);
  REPRISE_RETURN_IF_ERROR(ForEachEntry(engine, alike, [&](EntryId id, const Record& record) {
    if (survey.selected.contains(id)) return;
    survey.copies.insert(id);
    if (survey.first_copies.size() < kCopyIdsShown && answers.erase(AnswerOf(record)) > 0) {
      survey.first_copies.push_back(id);
    }
  }));
  return survey;
}

// Replicas of the first release skip a purge that reads answers. They do obey one by id, so it is
// preceded by some of those.
absl::StatusOr<int64_t> RemoveById(Engine& engine, const Ids& ids) {
  int64_t removed = 0;
  size_t sent = 0;
  for (auto id = ids.begin(); id != ids.end() && sent < kMostPurgesById; ++id, ++sent) {
    REPRISE_ASSIGN_OR_RETURN(const int64_t count, engine.Remove({.selector = {.id = *id}}));
    removed += count;
  }
  return removed;
}

absl::StatusOr<int64_t> RemoveSelected(Engine& engine, const Selector& selector,
                                       const Survey& survey) {
  int64_t by_id = 0;
  if (selector.reads_entry()) {
    REPRISE_ASSIGN_OR_RETURN(by_id, RemoveById(engine, survey.selected));
  }
  REPRISE_ASSIGN_OR_RETURN(const int64_t rest, engine.Remove({.selector = selector}));
  return by_id + rest;
}

// It purges the answers even if no copy is held here, since one may be in flight, or on another
// replica.
absl::StatusOr<int64_t> RemoveCopies(Engine& engine, const Selector& selector,
                                     const Survey& survey) {
  REPRISE_ASSIGN_OR_RETURN(int64_t removed, RemoveById(engine, survey.copies));
  for (std::span<const Digest> rest = survey.answers; !rest.empty();) {
    const std::span<const Digest> some = rest.first(std::min(rest.size(), kAnswersPerPurge));
    const Selector alike = CopiesOf(some, selector);
    REPRISE_ASSIGN_OR_RETURN(const int64_t count, engine.Remove({.selector = alike}));
    removed += count;
    rest = rest.subspan(some.size());
  }
  return removed;
}

}  // namespace

absl::StatusOr<v1::PurgeResponse> RunPurge(Engine& engine, const Selector& selector,
                                           const PurgeOptions& options) {
  REPRISE_ASSIGN_OR_RETURN(const Survey survey, TakeSurvey(engine, selector));
  int64_t selected = std::ssize(survey.selected);
  int64_t copies = std::ssize(survey.copies);
  if (!options.dry_run) {
    REPRISE_ASSIGN_OR_RETURN(selected, RemoveSelected(engine, selector, survey));
  }
  if (!options.dry_run && options.with_copies) {
    REPRISE_ASSIGN_OR_RETURN(copies, RemoveCopies(engine, selector, survey));
  }

  v1::PurgeResponse response;
  response.set_purged(selected + (options.with_copies ? copies : 0));
  if (options.with_copies) {
    response.mutable_copies()->set_purged(copies);
  } else if (copies > 0) {
    response.mutable_copies()->set_left(copies);
    for (const EntryId id : survey.first_copies) {
      response.mutable_copies()->add_ids(FormatEntryId(id));
    }
  }
  return response;
}

}  // namespace reprise::server
