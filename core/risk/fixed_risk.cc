#include "core/risk/fixed_risk.h"

#include <limits>

#include "core/policy/bounds.h"

namespace reprise {
namespace {

constexpr size_t kNeighbours = 16;

class FixedRisk final : public RiskModel {
 public:
  explicit FixedRisk(Distance distance) : distance_(distance) {}

  size_t neighbours_wanted() const override { return kNeighbours; }

  Assessment Assess(const Prompt& /*prompt*/,
                    std::span<const Neighbour> neighbours) const override {
    for (size_t i = 0; i < neighbours.size(); ++i) {
      if (neighbours[i].entry == nullptr) continue;
      const float similarity = neighbours[i].similarity;
      return {.candidate = static_cast<int>(i),
              .similarity = similarity,
              .risk = static_cast<float>(distance_.At(similarity))};
    }
    return {};
  }

  bool WouldServe(const Address& /*address*/, const Assessment& assessment,
                  double cost_bound) const override {
    return assessment.candidate >= 0 && assessment.risk < 1 &&
           WorthServing(assessment.risk, cost_bound);
  }

  Verdict Decide(const Address& address, const Assessment& assessment, double cost_bound,
                 bool /*may_audit*/) override {
    return WouldServe(address, assessment, cost_bound) ? Verdict::kServe : Verdict::kRefuse;
  }

  std::vector<float> Mismatches(const Prompt& /*prompt*/, const AnswerTrace* /*trace*/,
                                std::span<const Neighbour> neighbours) const override {
    std::vector<float> mismatches;
    for (const Neighbour& neighbour : neighbours) {
      const auto distance = static_cast<float>(distance_.At(neighbour.similarity));
      mismatches.push_back(distance < 1 ? distance : std::numeric_limits<float>::infinity());
    }
    return mismatches;
  }

  double Price(const Digest& /*tenant*/, double /*cost_bound*/) const override { return 1; }

  absl::StatusOr<AnswerTrace> Trace(absl::string_view /*prompt*/,
                                    absl::string_view /*answer*/) override {
    return AnswerTrace{};
  }
  bool Learn(const Lesson& /*lesson*/) override { return false; }
  void Report(const Address& /*address*/, const Assessment& /*assessment*/,
              bool /*wrong*/) override {}
  RiskStats Stats(const std::optional<Digest>& /*tenant*/) const override { return {}; }
  std::string Save() const override { return {}; }
  absl::Status Load(absl::string_view /*saved*/) override { return absl::OkStatus(); }

 private:
  const Distance distance_;
};

}  // namespace

std::unique_ptr<RiskModel> MakeFixedRisk(Distance distance) {
  return std::make_unique<FixedRisk>(distance);
}

}  // namespace reprise
