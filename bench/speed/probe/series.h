#pragma once

#include <iostream>
#include <vector>

#include "absl/strings/str_join.h"
#include "absl/strings/string_view.h"

namespace reprise::bench {

// How a probe reports to the driver: a line with a name and its numbers.
inline void PrintSeries(absl::string_view name, const std::vector<double>& values) {
  std::cout << name << ' ' << absl::StrJoin(values, " ") << '\n';
}

}  // namespace reprise::bench
