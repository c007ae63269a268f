// The seam between the engine, which finds neighbours and acts, and the model that says how likely
// a held answer is to be wrong for another prompt.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/index/packed_vector.h"
#include "core/risk/features.h"
#include "core/risk/judge/judge.h"
#include "core/risk/risk_stats.h"
#include "core/types/answer_trace.h"
#include "core/types/types.h"

namespace reprise {

// A prompt with its vector. Immutable.
struct Prompt {
  Address address;
  std::string text;
  PackedVector vector;
};

// A remembered prompt near the one being asked, in the same scope.
struct Neighbour {
  std::shared_ptr<const Prompt> prompt;
  float similarity = 0;
  std::shared_ptr<const AnswerTrace> trace;  // Null while learning is behind, or was shed.
  std::shared_ptr<const Entry> entry;        // Null unless its answer may serve this request.
};

// The best held answer for a prompt, and the chance that it is wrong.
struct Assessment {
  int candidate = -1;  // An index into the neighbours; -1 if none has an entry worth a look.
  float similarity = 0;
  float risk = 1;
  absl::string_view guard;  // The guard that refused the candidate, if any. Static storage.
  // The words of each prompt that the verifier could not match, and no neighbour vouched for.
  std::vector<std::string> unmatched_asked;
  std::vector<std::string> unmatched_held;
  // The learned model's own. Unset if an exact guard refused the candidate.
  std::optional<RiskBasis> basis;
};

enum class Verdict : uint8_t { kServe, kAudit, kRefuse };

// A fresh answer from the upstream, beside what the cache knew when its prompt arrived.
struct Lesson {
  enum class Kind : uint8_t {
    kMiss,   // The candidate, if any, was refused.
    kAudit,  // The candidate would have been served.
  };

  Kind kind;
  const Prompt& prompt;
  absl::string_view answer;
  const AnswerTrace& trace;
  std::span<const Neighbour> neighbours;  // With every trace that has been made by now.
  const Assessment& assessment;
};

// Thread-safe. Neighbours always come most similar first. Assess and Mismatches may block to embed
// a neighbour. Trace and Learn may block too, and the engine calls those two from one background
// thread, in the order of the answers.
class RiskModel {
 public:
  virtual ~RiskModel() = default;

  // How many neighbours the engine should look for. If many of those have no trace, it adds farther
  // ones that do.
  virtual size_t neighbours_wanted() const = 0;

  // Changes nothing.
  virtual Assessment Assess(const Prompt& prompt, std::span<const Neighbour> neighbours) const = 0;

  // Whether the serve rule passes the candidate, given a lower bound in [0, 1] on the cost of
  // asking. Changes nothing.
  virtual bool WouldServe(const Address& address, const Assessment& assessment,
                          double cost_bound) const = 0;

  // Applies that rule to a request, and books the result against the budget and the audits.
  virtual Verdict Decide(const Address& address, const Assessment& assessment, double cost_bound,
                         bool may_audit) = 0;

  // Whether a candidate that was refused should go to a checker that errs so: its word could make
  // the candidate safe to serve, and is expected to save more than `check_cost`, which is in the
  // unit of the bound. Changes nothing.
  virtual bool WorthChecking(const Address& /*address*/, const Assessment& /*assessment*/,
                             double /*cost_bound*/, double /*check_cost*/,
                             const JudgeError& /*error*/) const {
    return false;
  }

  // Learns from a checker's opinion. If it agrees, `assessment` becomes one with the risk that is
  // left, and is decided as Decide does.
  virtual Verdict Checked(const Address& /*address*/, Assessment& /*assessment*/,
                          const Opinion& /*opinion*/, double /*cost_bound*/, bool /*may_audit*/) {
    return Verdict::kRefuse;
  }

  virtual absl::StatusOr<AnswerTrace> Trace(absl::string_view prompt, absl::string_view answer) = 0;

  // Returns whether the candidate's answer was found wrong for the lesson's prompt.
  virtual bool Learn(const Lesson& lesson) = 0;

  // A caller's word on a hit that was served.
  virtual void Report(const Address& address, const Assessment& assessment, bool wrong) = 0;

  // A person's mark on a hit that was drawn at random, which counts as a flawless audit.
  virtual void Review(const Address& /*address*/, const Assessment& /*assessment*/,
                      bool /*wrong*/) {}

  // For planning: the risk of serving `prompt` each neighbour's answer, held or not. Infinite
  // where it would never be served. `trace`, of the prompt's own answer, may be null.
  virtual std::vector<float> Mismatches(const Prompt& prompt, const AnswerTrace* trace,
                                        std::span<const Neighbour> neighbours) const = 0;

  // The price of a wrong answer to a prompt with this cost bound, in the unit of the bound. A
  // candidate is served only if price * risk is at most the bound.
  virtual double Price(const Digest& tenant, double cost_bound) const = 0;

  // For one tenant, or for all of them together.
  virtual RiskStats Stats(const std::optional<Digest>& tenant) const = 0;

  // Everything learned, in a versioned form that later releases can load. Holds no user text.
  virtual std::string Save() const = 0;
  virtual absl::Status Load(absl::string_view saved) = 0;
};

}  // namespace reprise
