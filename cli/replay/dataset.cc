#include "cli/replay/dataset.h"

#include <algorithm>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/base/log.h"
#include "core/base/status.h"
#include "core/io/table_reader.h"

namespace reprise::cli {
namespace {

class DatasetBuilder {
 public:
  DatasetBuilder(const std::string& path, const DatasetColumns& columns)
      : columns_(columns), dataset_{.path = path} {}

  absl::Status Add(const Row& row) {
    if (row.Find(columns_.prompt) == nullptr && row.Find(columns_.first) != nullptr) {
      return AddPair(row);
    }
    REPRISE_ASSIGN_OR_RETURN(std::string prompt, PromptIn(row, columns_.prompt));
    REPRISE_ASSIGN_OR_RETURN(const std::optional<double> cost, row.Amount(columns_.cost));
    if (cost && *cost < 0) return row.Error(absl::StrCat(columns_.cost, " is negative"));
    const std::string label(absl::StripAsciiWhitespace(row.Text(columns_.group).value_or("")));
    dataset_.scored |= !label.empty();
    const uint32_t group = label.empty() ? GroupOf(prompt, false) : GroupOf(label, true);
    dataset_.rows.push_back({std::move(prompt), group, row.Text(columns_.response), cost});
    return absl::OkStatus();
  }

  absl::StatusOr<Dataset> Finish() && {
    if (dataset_.rows.empty()) {
      return absl::InvalidArgumentError(
          absl::StrCat(dataset_.path, ": there are no prompts in it"));
    }
    for (Dataset::Row& row : dataset_.rows) row.group = Root(row.group);
    REPRISE_RETURN_IF_ERROR(CheckNamedColumns());
    WarnOfLikeLabels();
    return std::move(dataset_);
  }

 private:
  static absl::StatusOr<std::string> PromptIn(const Row& row, const std::string& column) {
    const Row::Cell* const cell = row.Find(column);
    if (cell == nullptr) return row.Error(absl::StrCat("the row has no \"", column, "\""));
    if (cell->is_json && (cell->text.starts_with('{') || cell->text.starts_with('['))) {
      return row.Error(absl::StrCat("\"", column, "\" must be text"));
    }
    return cell->text;
  }

  absl::Status AddPair(const Row& row) {
    REPRISE_ASSIGN_OR_RETURN(std::string first, PromptIn(row, columns_.first));
    REPRISE_ASSIGN_OR_RETURN(std::string second, PromptIn(row, columns_.second));
    REPRISE_ASSIGN_OR_RETURN(const std::optional<bool> same, row.Bool(columns_.same));
    if (!same) return row.Error(absl::StrCat("the pair has no \"", columns_.same, "\""));
    const uint32_t first_group = GroupOf(first, false);
    const uint32_t second_group = GroupOf(second, false);
    if (*same) parents_[Root(second_group)] = Root(first_group);
    dataset_.rows.push_back({std::move(first), first_group});
    dataset_.rows.push_back({std::move(second), second_group});
    dataset_.scored = true;
    return absl::OkStatus();
  }

  // A column may be absent, unless the user has named it.
  absl::Status CheckNamedColumns() const {
    const DatasetColumns usual;
    const auto any_has = [&](auto member) {
      return std::ranges::any_of(
          dataset_.rows, [&](const Dataset::Row& row) { return (row.*member).has_value(); });
    };
    const auto missing = [&](const std::string& column) {
      return absl::InvalidArgumentError(
          absl::StrCat(dataset_.path, ": no row has \"", column, "\""));
    };
    if (columns_.group != usual.group && !dataset_.scored) return missing(columns_.group);
    if (columns_.response != usual.response && !any_has(&Dataset::Row::response)) {
      return missing(columns_.response);
    }
    if (columns_.cost != usual.cost && !any_has(&Dataset::Row::cost)) return missing(columns_.cost);
    return absl::OkStatus();
  }

  // A label typed two ways makes two groups, and right hits between them count as wrong.
  void WarnOfLikeLabels() const {
    absl::flat_hash_map<std::string, const Dataset::Group*> by_letters;
    for (const Dataset::Group& group : dataset_.groups) {
      if (!group.labelled) continue;
      std::string letters = absl::AsciiStrToLower(group.name);
      letters.erase(letters.find_last_not_of(".,;:!? ") + 1);
      const auto [first, added] = by_letters.try_emplace(letters, &group);
      if (added) continue;
      Log(LogLevel::kWarning, absl::StrCat(dataset_.path, ": \"", first->second->name, "\" and \"",
                                           group.name, "\" count as different groups"));
      return;
    }
  }

  uint32_t GroupOf(const std::string& name, bool labelled) {
    const auto [place, added] = groups_.try_emplace(std::pair(name, labelled), parents_.size());
    if (added) {
      parents_.push_back(place->second);
      dataset_.groups.push_back({name, labelled});
    }
    return place->second;
  }

  uint32_t Root(uint32_t group) {
    while (parents_[group] != group) group = parents_[group] = parents_[parents_[group]];
    return group;
  }

  const DatasetColumns& columns_;
  Dataset dataset_;
  absl::flat_hash_map<std::pair<std::string, bool>, uint32_t> groups_;
  std::vector<uint32_t> parents_;  // Groups that pairs have joined form a tree.
};

}  // namespace

absl::StatusOr<Dataset> ReadDataset(const std::string& path, const DatasetColumns& columns) {
  DatasetBuilder builder(path, columns);
  REPRISE_RETURN_IF_ERROR(ReadTable(path, {.key_columns = {columns.prompt, columns.first}},
                                    [&](const Row& row) { return builder.Add(row); }));
  return std::move(builder).Finish();
}

}  // namespace reprise::cli
