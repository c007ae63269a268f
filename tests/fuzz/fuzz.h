// What the fuzz targets share. Each defines Fuzz, and checks properties as well as not crashing.
#pragma once

#include <cstdio>
#include <cstdlib>

#include "absl/strings/string_view.h"

#define REPRISE_FUZZ_CHECK(condition)                                              \
  do {                                                                             \
    if (!(condition)) {                                                            \
      std::fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
      std::abort();                                                                \
    }                                                                              \
  } while (false)

namespace reprise {

void Fuzz(absl::string_view input);

}  // namespace reprise
