// An engine on a hashing embedder, a manual clock and a risk model that the test steers.
#pragma once

#include <gtest/gtest.h>

#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/engine/engine.h"
#include "core/risk/risk_model.h"
#include "tests/support/hashing_embedder.h"

namespace reprise {

// Prompts that share four of their five words, with a cosine near 0.8, are served; others are not.
inline constexpr float kServedSimilarity = 0.7F;

// Serves the nearest entry above kServedSimilarity, and calls an answer wrong if its text differs.
class SteeredRisk final : public RiskModel {
 public:
  size_t neighbours_wanted() const override { return 16; }
  Assessment Assess(const Prompt& prompt, std::span<const Neighbour> neighbours) const override;
  bool WouldServe(const Address& address, const Assessment& assessment,
                  double cost_bound) const override;
  Verdict Decide(const Address& address, const Assessment& assessment, double cost_bound,
                 bool may_audit) override;
  absl::StatusOr<AnswerTrace> Trace(absl::string_view prompt, absl::string_view answer) override;
  bool Learn(const Lesson& lesson) override;
  void Report(const Address& /*address*/, const Assessment& /*assessment*/, bool wrong) override {
    ++(wrong ? wrong_reports : right_reports);
  }
  std::vector<float> Mismatches(const Prompt& prompt, const AnswerTrace* trace,
                                std::span<const Neighbour> neighbours) const override;
  double Price(const Digest& /*tenant*/, double /*cost_bound*/) const override { return 1; }
  RiskStats Stats(const std::optional<Digest>& /*tenant*/) const override { return {}; }
  std::string Save() const override { return ""; }
  absl::Status Load(absl::string_view /*saved*/) override { return absl::OkStatus(); }

  std::atomic<bool> audit_hits = false;
  std::atomic<bool> tracing_fails = false;
  std::atomic<int> traces = 0;
  mutable std::atomic<int64_t> traced_neighbours = 0;  // In the last assessment.
  std::atomic<int> wrong_reports = 0;
  std::atomic<int> right_reports = 0;
  std::vector<Lesson::Kind> lessons;  // Read it after Drain.
};

class FlakyEmbedder final : public Embedder {
 public:
  absl::string_view model_id() const override { return words_.model_id(); }
  bool CanRepresent(absl::string_view text) const override { return words_.CanRepresent(text); }
  absl::StatusOr<std::vector<float>> Embed(absl::string_view text, Urgency urgency) const override {
    ++calls;
    if (down) return absl::UnavailableError("down");
    return words_.Embed(text, urgency);
  }

  std::atomic<bool> down = false;
  mutable std::atomic<int> calls = 0;

 private:
  HashingEmbedder words_;
};

class FallbackCounts final : public Telemetry {
 public:
  void Count(Fallback fallback, absl::string_view /*cause*/) override {
    ++counts_[static_cast<size_t>(fallback)];
  }
  int Of(Fallback fallback) const { return counts_[static_cast<size_t>(fallback)]; }

 private:
  std::array<std::atomic<int>, kFallbackNames.size()> counts_{};
};

class EngineTest : public testing::Test {
 protected:
  EngineTest() { Start({}); }

  // Replaces the engine by an empty one.
  void Start(EngineOptions options, bool threaded = false);

  // The scope's name is its tenant's too.
  static Query Ask(const std::string& text, const std::string& scope = "scope");
  static Answer AnswerOf(const std::string& text, double cost = 1);

  Lookup Look(const Query& query);
  // A whole request, background work included. The upstream gives `answer`, or else the prompt.
  Lookup Send(const Query& query, const std::optional<Answer>& answer = std::nullopt);
  Outcome OutcomeOf(const std::string& text) { return Send(Ask(text)).outcome; }
  int64_t Remove(const Selector& selector);

  ManualClock clock_;
  FlakyEmbedder embedder_;
  SteeredRisk risk_;
  FallbackCounts fallbacks_;
  std::unique_ptr<Engine> engine_;
};

// The nth of many prompts that have no word in common. `variant` swaps its last word.
std::string Topic(int n, int variant = 0);

}  // namespace reprise
