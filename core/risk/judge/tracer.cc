#include "core/risk/judge/tracer.h"

#include <utility>
#include <vector>

#include "core/base/digest.h"
#include "core/base/status.h"
#include "core/risk/judge/marks.h"

namespace reprise {
namespace {

constexpr size_t kVectorsKept = 1024;
// An answer's opening tells nearly as much as the whole, and learning must keep up.
constexpr size_t kMostBytesEmbedded = 480;

absl::string_view Opening(absl::string_view text) {
  if (text.size() <= kMostBytesEmbedded) return text;
  size_t end = kMostBytesEmbedded;
  while (end > 0 && (text[end] & 0xC0) == 0x80) --end;  // Never inside a character.
  return text.substr(0, end);
}

}  // namespace

AnswerTracer::AnswerTracer(const Embedder& embedder)
    : embedder_(embedder), vectors_(kVectorsKept) {}

absl::StatusOr<AnswerTrace> AnswerTracer::Trace(absl::string_view prompt,
                                                absl::string_view answer) {
  AnswerTrace trace{.marks = MarkAnswer(prompt, answer).ToBytes()};
  const std::string own = WithoutQuotedPrompt(prompt, answer);
  if (!own.empty()) {
    REPRISE_ASSIGN_OR_RETURN(trace.vector, VectorOf(Opening(own)));
  }
  return trace;
}

absl::StatusOr<PackedVector> AnswerTracer::VectorOf(absl::string_view text) {
  const std::string digest = Sha256Hex(text);
  {
    const MutexLock lock(mutex_);
    if (const PackedVector* known = vectors_.Find(digest)) return *known;
  }
  REPRISE_ASSIGN_OR_RETURN(const std::vector<float> values,
                           embedder_.Embed(text, Urgency::kBackground));
  const MutexLock lock(mutex_);
  return vectors_.Put(digest, PackedVector(values));
}

}  // namespace reprise
