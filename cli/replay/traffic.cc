#include "cli/replay/traffic.h"

#include <algorithm>
#include <cmath>
#include <random>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/string_view.h"

namespace reprise::cli {
namespace {

using Rows = std::vector<const Dataset::Row*>;

// Each repeat is of a request chosen at random among those before it.
Rows WithRepeats(const Rows& rows, double repeat, std::mt19937_64& random) {
  std::vector<char> is_repeat(rows.size() + std::lround(repeat * static_cast<double>(rows.size())));
  std::fill(is_repeat.begin() + std::ssize(rows), is_repeat.end(), 1);
  std::shuffle(is_repeat.begin() + 1, is_repeat.end(), random);
  Rows all;
  size_t next = 0;
  for (const char again : is_repeat)
    all.push_back(again != 0 ? rows[random() % next] : rows[next++]);
  return all;
}

// A row without a cost has the mean of those that have one.
double UsualCost(const Dataset& dataset) {
  double total = 0;
  double count = 0;
  for (const Dataset::Row& row : dataset.rows) {
    total += row.cost.value_or(0);
    count += row.cost ? 1 : 0;
  }
  return count > 0 ? total / count : 1;
}

std::vector<double> GroupFactors(size_t groups, double spread, std::mt19937_64& random) {
  std::normal_distribution<double> normal;
  std::vector<double> factors(groups);
  for (double& factor : factors) factor = std::exp(spread * normal(random));
  return factors;
}

}  // namespace

Traffic MakeTraffic(std::span<const Dataset> parts, const TrafficOptions& options, uint64_t seed) {
  Traffic traffic{.parts = parts, .answers = options.answers, .seed = seed};
  std::mt19937_64 random(seed);
  absl::flat_hash_set<absl::string_view> seen;
  for (size_t part = 0; part < parts.size(); ++part) {
    const Dataset& dataset = parts[part];
    Rows rows;
    for (const Dataset::Row& row : dataset.rows) rows.push_back(&row);
    if (!options.keep_order) std::ranges::shuffle(rows, random);
    rows = WithRepeats(rows, options.repeat, random);
    const double usual_cost = UsualCost(dataset);
    const std::vector<double> factors =
        GroupFactors(dataset.groups.size(), options.cost_spread, random);
    for (const Dataset::Row* row : rows) {
      traffic.requests.push_back({.part = part,
                                  .row = row,
                                  .cost = row->cost.value_or(usual_cost) * factors[row->group],
                                  .first_time = seen.insert(row->prompt).second});
    }
  }
  return traffic;
}

}  // namespace reprise::cli
