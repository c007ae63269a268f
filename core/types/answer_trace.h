#pragma once

#include <string>

#include "core/index/packed_vector.h"

namespace reprise {

// What is remembered of an answer, even after its entry is gone: enough to tell whether another
// answer agrees with it.
struct AnswerTrace {
  PackedVector vector;
  // The judge's own notes, at most 300 bytes. They are stored, so they carry a version.
  std::string marks;
};

}  // namespace reprise
