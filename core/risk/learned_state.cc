#include "core/risk/learned_state.h"

namespace reprise {
namespace {

// A model takes 4 KB, and an account 500 bytes.
constexpr size_t kMostModels = 512;
constexpr size_t kMostNewFamilies = 4096;
constexpr size_t kMostAccounts = 8192;
constexpr int kUsesForOwnModel = 16;

}  // namespace

LearnedState::LearnedState(const RiskPrior& prior)
    : untaught_(prior),
      tenant_models_(kMostModels),
      family_models_(kMostModels),
      uses_of_new_families_(kMostNewFamilies),
      accounts_(kMostAccounts) {}

const TrafficModel& LearnedState::ModelFor(const Address& address) const {
  if (const TrafficModel* family = family_models_.Peek(address.family)) return *family;
  const TrafficModel* tenant = tenant_models_.Peek(address.tenant);
  return tenant != nullptr ? *tenant : untaught_;
}

TrafficModel& LearnedState::OpenModel(const Digest& tenant) {
  TrafficModel* const held = tenant_models_.Find(tenant);
  return held != nullptr ? *held : tenant_models_.Put(tenant, untaught_);
}

TrafficModel* LearnedState::OpenFamily(const Digest& family, const TrafficModel& tenant) {
  if (TrafficModel* held = family_models_.Find(family)) return held;
  const int* const before = uses_of_new_families_.Peek(family);
  const int uses = (before != nullptr ? *before : 0) + 1;
  if (uses < kUsesForOwnModel) {
    uses_of_new_families_.Put(family, uses);
    return nullptr;
  }
  uses_of_new_families_.Erase(family);
  return &family_models_.Put(family, tenant);
}

const RiskAccount& LearnedState::AccountOf(const Digest& tenant) const {
  const RiskAccount* const held = accounts_.Peek(tenant);
  return held != nullptr ? *held : unopened_;
}

RiskAccount& LearnedState::OpenAccount(const Digest& tenant) {
  RiskAccount* const held = accounts_.Find(tenant);
  return held != nullptr ? *held : accounts_.Put(tenant, {});
}

}  // namespace reprise
