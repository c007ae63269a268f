#include "server/catalog/prompt_list.h"

#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "core/engine/record_filter.h"
#include "core/io/table_formats.h"
#include "core/io/text_file.h"

namespace reprise::server {
namespace {

// The algorithm plans afresh after each prompt's first call, over all the pairs.
constexpr size_t kMaxPrompts = 10'000;

// Spreadsheets save tables as .txt too.
bool IsTable(absl::string_view text) {
  text = absl::StripLeadingAsciiWhitespace(text);
  const absl::string_view first_line = text.substr(0, text.find('\n'));
  return StartsJson(first_line) || IsCsvHeader(first_line, RequestRows::table());
}

// A table, or a .txt file with one prompt on each line.
absl::Status ReadRows(const std::string& path, const RowVisitor& visit) {
  if (!absl::EndsWithIgnoreCase(path, ".txt")) return ReadTable(path, RequestRows::table(), visit);
  REPRISE_ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  if (IsTable(text)) return ParseTable(text, path, RequestRows::table(), visit);
  int64_t line = 0;
  for (const absl::string_view written : absl::StrSplit(text, '\n')) {
    ++line;
    const std::string prompt(absl::StripAsciiWhitespace(written));
    if (prompt.empty()) continue;
    REPRISE_RETURN_IF_ERROR(visit(Row({.file = path, .line = line}, {{"prompt", prompt}})));
  }
  return absl::OkStatus();
}

absl::StatusOr<ListedPrompt> Place(ListedRequest request, const Caller& caller,
                                   const RequestMapper& mapper, const Embedder& embedder) {
  const Controls controls{.exact_only = request.exact_only,
                          .name_space = request.name_space,
                          .tags = request.tags,
                          .match = request.match};
  REPRISE_RETURN_IF_ERROR(Validate(controls));
  REPRISE_ASSIGN_OR_RETURN(const Query query, mapper.ToQuery(caller, request.json, controls));
  ListedPrompt listed{.prompt = {query.address, query.text},
                      .labels = query.labels,
                      .lifetime = query.lifetime,
                      .request_json = std::move(request.json)};
  if (!query.exact_only) {
    REPRISE_ASSIGN_OR_RETURN(listed.prompt.vector,
                             VectorOf(query.text, embedder, Urgency::kRequest));
  }
  return listed;
}

}  // namespace

absl::StatusOr<std::vector<ListedPrompt>> ReadPromptList(const CatalogOptions& options,
                                                         const RequestMapper& mapper,
                                                         const Embedder& embedder) {
  REPRISE_ASSIGN_OR_RETURN(const RequestRows rows, RequestRows::Open(options.request));
  std::vector<ListedPrompt> prompts;
  absl::flat_hash_set<Digest> keys;
  REPRISE_RETURN_IF_ERROR(ReadRows(options.file, [&](const Row& row) {
    REPRISE_ASSIGN_OR_RETURN(ListedRequest request, rows.Read(row));
    if (request.format != &ChatFormat() || !request.headers.empty()) {
      return row.Error("a catalogue lists chat requests only, with no headers");
    }
    const Caller caller{.tenant = row.Text("tenant").value_or(options.tenant)};
    absl::StatusOr<ListedPrompt> listed = Place(std::move(request), caller, mapper, embedder);
    if (!listed.ok()) return row.Error(listed.status().message());
    if (keys.insert(listed->prompt.address.key).second) prompts.push_back(*std::move(listed));
    if (prompts.size() <= kMaxPrompts) return absl::OkStatus();
    return row.Error(absl::StrCat("a catalogue holds at most ", kMaxPrompts, " prompts"));
  }));
  if (prompts.empty()) return absl::InvalidArgumentError(options.file + " lists no prompts");
  return prompts;
}

}  // namespace reprise::server
