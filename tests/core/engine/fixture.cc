#include "tests/core/engine/fixture.h"

#include <algorithm>
#include <limits>

#include "absl/strings/str_format.h"
#include "tests/support/status_matchers.h"

namespace reprise {

Assessment SteeredRisk::Assess(const Prompt& /*prompt*/,
                               std::span<const Neighbour> neighbours) const {
  traced_neighbours = std::ranges::count_if(
      neighbours, [](const Neighbour& each) { return each.trace != nullptr; });
  for (int i = 0; i < std::ssize(neighbours); ++i) {
    const float similarity = neighbours[i].similarity;
    if (!neighbours[i].entry) continue;
    return {.candidate = i,
            .similarity = similarity,
            .risk = similarity >= kServedSimilarity ? 0.01F : 1};
  }
  return {};
}

bool SteeredRisk::WouldServe(const Address& /*address*/, const Assessment& assessment,
                             double cost_bound) const {
  return assessment.risk < 1 && WorthServing(assessment.risk, cost_bound);
}

Verdict SteeredRisk::Decide(const Address& address, const Assessment& assessment, double cost_bound,
                            bool may_audit) {
  if (!WouldServe(address, assessment, cost_bound)) return Verdict::kRefuse;
  return audit_hits && may_audit ? Verdict::kAudit : Verdict::kServe;
}

absl::StatusOr<AnswerTrace> SteeredRisk::Trace(absl::string_view /*prompt*/,
                                               absl::string_view answer) {
  if (tracing_fails) return absl::UnavailableError("down");
  ++traces;
  return AnswerTrace{.marks = std::string(answer.substr(0, 64))};
}

bool SteeredRisk::Learn(const Lesson& lesson) {
  lessons.push_back(lesson.kind);
  if (lesson.assessment.candidate < 0) return false;
  const Neighbour& candidate = lesson.neighbours[lesson.assessment.candidate];
  EXPECT_NE(candidate.trace, nullptr);
  return candidate.trace && candidate.trace->marks != lesson.trace.marks;
}

std::vector<float> SteeredRisk::Mismatches(const Prompt& /*prompt*/, const AnswerTrace* /*trace*/,
                                           std::span<const Neighbour> neighbours) const {
  std::vector<float> risks;
  for (const Neighbour& neighbour : neighbours) {
    risks.push_back(
        neighbour.similarity >= kServedSimilarity ? 0.01F : std::numeric_limits<float>::infinity());
  }
  return risks;
}

void EngineTest::Start(EngineOptions options, bool threaded) {
  options.threaded = threaded;
  options.seed = 1;
  engine_ = nullptr;
  engine_ = Must(Engine::Create(options, {embedder_, risk_, clock_, fallbacks_}));
}

Query EngineTest::Ask(const std::string& text, const std::string& scope) {
  static const KeyedHash hash("test");
  const Digest of_scope = hash.Of({scope});
  return {.address = {of_scope, of_scope, of_scope, hash.Of({scope, text})}, .text = text};
}

Answer EngineTest::AnswerOf(const std::string& text, double cost) {
  return {.body = text, .text = text, .usage = {3, 7}, .cost = cost, .money = cost};
}

Lookup EngineTest::Look(const Query& query) {
  std::optional<Lookup> lookup = engine_->TryLookup(query);
  return lookup ? *lookup : engine_->LookupSimilar(query);
}

Lookup EngineTest::Send(const Query& query, const std::optional<Answer>& answer) {
  const Lookup lookup = Look(query);
  if (!lookup.entry) engine_->Store(query, lookup, answer.value_or(AnswerOf(query.text)));
  engine_->Drain();
  return lookup;
}

int64_t EngineTest::Remove(const Selector& selector) {
  return Must(engine_->Remove({selector, clock_.Now()}));
}

std::string Topic(int n, int variant) {
  return absl::StrFormat("a%d b%d c%d d%d e%dv%d", n, n, n, n, n, variant);
}

}  // namespace reprise
