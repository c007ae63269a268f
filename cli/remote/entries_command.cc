// The verbs that act on entries: list, show and purge.
#include <iostream>
#include <limits>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/remote/admin_verb.h"
#include "cli/remote/selector_flags.h"
#include "cli/remote/support.h"
#include "cli/settings/terminal.h"

namespace reprise::cli {
namespace {

constexpr int64_t kDefaultLimit = 100;
constexpr int64_t kUnlimited = std::numeric_limits<int32_t>::max();

void PrintEntries(const v1::ListEntriesResponse& list) {
  if (list.entries().empty()) {
    std::cout << "No entries.\n";
    return;
  }
  constexpr absl::string_view kRow = "%-16s  %-24s  %6s  %s\n";
  std::cout << absl::StrFormat(kRow, "ID", "STORED", "HITS", "PROMPT");
  for (const v1::Entry& entry : list.entries()) {
    std::cout << absl::StrFormat(kRow, InertLine(entry.id()), Describe(entry.stored_at()),
                                 absl::StrCat(entry.hits()), Preview(entry.prompt()));
  }
  if (!list.next_page_token().empty()) std::cerr << "There are more: raise --limit.\n";
}

void PrintHits(const v1::ListHitsResponse& list) {
  if (list.hits().empty()) std::cout << "No semantic hits.\n";
  for (const v1::SemanticHit& hit : list.hits()) {
    PrintField("Hit",
               absl::StrFormat("%s, entry %s, similarity %.3f, risk %s%s", Describe(hit.at()),
                               hit.entry_id(), hit.similarity(), Percent(hit.risk()),
                               hit.reported_wrong() ? ", reported wrong" : ""));
    PrintField("  Asked", hit.prompt());
    PrintField("  Answered as", hit.entry_prompt());
  }
}

void PrintEntry(const v1::Entry& entry) {
  PrintField("Id", entry.id());
  PrintField("Tenant", entry.tenant());
  PrintField("Tenant id", entry.tenant_id());
  PrintField("Namespace", entry.namespace_());
  PrintField("Model", entry.model());
  PrintField("Tags", absl::StrJoin(entry.tags(), ", "));
  PrintField("Stored", Describe(entry.stored_at()));
  PrintField("Expires", entry.pinned() ? "never: it is pinned" : Describe(entry.expires_at()));
  PrintField("Hits", absl::StrCat(entry.hits()));
  PrintField("Cost", Describe(entry.cost()));
  PrintField("Serves", entry.exact_only() ? "repeats only" : "repeats and rewordings");
  PrintField("Prompt", entry.prompt());
  PrintField("Answer", entry.answer());
}

std::string Counted(int64_t count, absl::string_view one, absl::string_view many) {
  return absl::StrCat(count, " ", count == 1 ? one : many);
}

void PrintPurge(const v1::PurgeResponse& done, bool dry_run) {
  std::cout << (dry_run ? "Would purge " : "Purged ") << Counted(done.purged(), "entry", "entries");
  if (done.copies().purged() > 0) {
    std::cout << ", including " << Counted(done.copies().purged(), "copy", "copies");
  }
  std::cout << ".\n";
  if (done.copies().left() == 0) return;
  std::cout << Counted(done.copies().left(), "copy", "copies") << " of the same text ";
  if (dry_run) {
    std::cout << "would remain. Add --with-copies to purge every copy.\n";
    return;
  }
  // The same command with that flag would now select nothing.
  std::cout << "can still be served. To purge every copy:\n";
  for (const std::string& id : done.copies().ids()) {
    std::cout << "  reprise purge --id " << InertLine(id) << " --with-copies\n";
  }
}

class ListCommand final : public AdminVerb {
  void DeclareOwn(Flags& flags) override {
    flags.Section("Output");
    flags.Integer("limit", limit_, 0, kUnlimited, "List this many at most; 0 lists all");
    flags.Switch("hits", hits_, "List the latest semantic hits instead, with both prompts");
    DeclareSelector(flags, *request_.mutable_selector());
  }

  absl::Status RunWith(const AdminClient& admin) override {
    if (!hits_) return Show(ListPages(admin), PrintEntries);
    if (request_.selector().ByteSizeLong() > 0) {
      return absl::InvalidArgumentError("--hits takes no conditions");
    }
    v1::ListHitsRequest request;
    request.set_limit(static_cast<int32_t>(limit_));
    return Show(admin.ListHits(request), PrintHits);
  }

  absl::StatusOr<v1::ListEntriesResponse> ListPages(const AdminClient& admin) {
    const int64_t limit = limit_ == 0 ? kUnlimited : limit_;
    v1::ListEntriesResponse list;
    do {
      request_.set_page_size(static_cast<int32_t>(limit - list.entries_size()));
      REPRISE_ASSIGN_OR_RETURN(const v1::ListEntriesResponse page, admin.ListEntries(request_));
      list.mutable_entries()->MergeFrom(page.entries());
      list.set_next_page_token(page.next_page_token());
      request_.set_page_token(page.next_page_token());
    } while (!list.next_page_token().empty() && list.entries_size() < limit);
    return list;
  }

  v1::ListEntriesRequest request_;
  int64_t limit_ = kDefaultLimit;
  bool hits_ = false;
};

class ShowCommand final : public AdminVerb {
  void DeclareOwn(Flags& flags) override {
    flags.Argument("id", *request_.mutable_id(), /*required=*/true, "The entry's id");
  }

  absl::Status RunWith(const AdminClient& admin) override {
    return Show(admin.GetEntry(request_), PrintEntry);
  }

  v1::GetEntryRequest request_;
};

class PurgeCommand final : public AdminVerb {
  void DeclareOwn(Flags& flags) override {
    DeclareSelector(flags, *request_.mutable_selector());
    flags.Section("Purge");
    flags.Switch("all", all_, "Purge everything, in place of any condition");
    flags.Switch("with-copies", with_copies_,
                 "Also purge the tenant's other entries that hold the same answer");
    flags.Switch("dry-run", dry_run_, "Only count what would be purged");
  }

  absl::Status RunWith(const AdminClient& admin) override {
    if (!all_ && request_.selector().ByteSizeLong() == 0) {
      return absl::InvalidArgumentError(
          "say what to purge: --id, --tag, --namespace, --tenant, --similar-to, "
          "--answer-contains, --pinned or --all");
    }
    request_.set_all(all_);
    request_.set_with_copies(with_copies_);
    const v1::Selector& selector = request_.selector();
    if (with_copies_ || selector.has_answer_contains() || selector.has_pinned()) {
      REPRISE_RETURN_IF_ERROR(
          RefuseFirstRelease(admin, "--with-copies, --answer-contains and --pinned"));
    }
    request_.set_dry_run(dry_run_);
    return Show(admin.Purge(request_),
                [this](const v1::PurgeResponse& done) { PrintPurge(done, dry_run_); });
  }

  v1::PurgeRequest request_;
  bool all_ = false;
  bool with_copies_ = false;
  bool dry_run_ = false;
};

const bool kRegistered =
    RegisterCommand<ListCommand>("list", "List a running proxy's entries, or its latest hits") &&
    RegisterCommand<ShowCommand>("show", "Show one entry of a running proxy") &&
    RegisterCommand<PurgeCommand>("purge", "Remove entries from a running proxy");

}  // namespace
}  // namespace reprise::cli
