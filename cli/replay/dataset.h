#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace reprise::cli {

struct DatasetColumns {
  std::string prompt = "prompt";
  std::string group = "group";
  std::string response = "response";
  std::string cost = "cost";
  // A row without a prompt may be a pair of them, and say whether they ask the same.
  std::string first = "a";
  std::string second = "b";
  std::string same = "same";
};

// The prompts of one file. Those in one group can share an answer, and no others can.
struct Dataset {
  struct Row {
    std::string prompt;
    uint32_t group = 0;  // An index into `groups`.
    std::optional<std::string> response;
    std::optional<double> cost;
  };
  struct Group {
    std::string name;       // Its label, or else its first prompt.
    bool labelled = false;  // `name` is a label.
  };

  std::string path;
  std::vector<Row> rows;
  std::vector<Group> groups;
  bool scored = false;  // The file says which prompts go together, so wrong hits can be counted.
};

// Prompts that pairs call the same form one group, however long the chain between them.
absl::StatusOr<Dataset> ReadDataset(const std::string& path, const DatasetColumns& columns = {});

}  // namespace reprise::cli
