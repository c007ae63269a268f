#include "core/risk/learned_state.h"

#include <ranges>
#include <utility>

#include "absl/strings/str_cat.h"

namespace reprise {
namespace {

// An assessor takes up to 50 KB, and an account 500 bytes.
constexpr size_t kMostTenantAssessors = 256;
constexpr size_t kMostFamilyAssessors = 128;
constexpr size_t kMostNewFamilies = 4096;
constexpr size_t kMostAccounts = 8192;
constexpr int kLessonsForOwnAssessor = 8;

constexpr uint32_t kFormat = 1;

template <typename Value>
void Copy(const LruMap<Digest, Value>& table, std::vector<SavedRisk::Keyed<Value>>& list) {
  for (const auto& [key, value] : table) list.push_back({key, value});
}

template <typename Value>
void Move(std::vector<SavedRisk::Keyed<Value>>& list, LruMap<Digest, Value>& table) {
  for (auto item = list.rbegin(); item != list.rend(); ++item) {
    table.Put(item->key, std::move(item->value));
  }
}

void Pass(Archive& archive, SavedRisk& saved) {
  archive(saved.embedder, saved.tenant_assessors, saved.family_assessors, saved.tenant_accounts,
          saved.overall);
}

}  // namespace

Assessors::Assessors(const RiskPrior& prior)
    : untaught_(prior),
      tenants_(kMostTenantAssessors),
      families_(kMostFamilyAssessors),
      lessons_of_new_families_(kMostNewFamilies) {}

const Assessor& Assessors::For(const Address& address) const {
  if (const Assessor* family = families_.Peek(address.family)) return *family;
  const Assessor* tenant = tenants_.Peek(address.tenant);
  return tenant != nullptr ? *tenant : untaught_;
}

Assessor& Assessors::OfTenant(const Digest& tenant) {
  Assessor* const held = tenants_.Find(tenant);
  return held != nullptr ? *held : tenants_.Put(tenant, untaught_);
}

Assessor* Assessors::OfFamily(const Digest& family, const Assessor& tenant) {
  if (Assessor* held = families_.Find(family)) return held;
  const int* const before = lessons_of_new_families_.Peek(family);
  const int lessons = (before != nullptr ? *before : 0) + 1;
  if (lessons < kLessonsForOwnAssessor) {
    lessons_of_new_families_.Put(family, lessons);
    return nullptr;
  }
  lessons_of_new_families_.Erase(family);
  return &families_.Put(family, tenant);
}

RiskAccounts::RiskAccounts() : tenants_(kMostAccounts) {}

const RiskAccount& RiskAccounts::Of(const Digest& tenant) const {
  const RiskAccount* const held = tenants_.Peek(tenant);
  return held != nullptr ? *held : unopened_;
}

RiskAccount& RiskAccounts::Open(const Digest& tenant) {
  RiskAccount* const held = tenants_.Find(tenant);
  return held != nullptr ? *held : tenants_.Put(tenant, {});
}

absl::StatusOr<SavedRisk> SavedRisk::FromBytes(absl::string_view bytes) {
  Archive archive = Archive::ForReading(bytes);
  uint32_t format = 0;
  archive(format);
  if (format > kFormat) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the learned risk was saved in format ", format, ", and this release reads ", kFormat));
  }
  archive.Require(format == kFormat);
  SavedRisk saved;
  Pass(archive, saved);
  if (!archive.Finished()) return absl::DataLossError("the saved risk model is damaged");
  return saved;
}

std::string SavedRisk::ToBytes() && {
  Archive archive = Archive::ForWriting();
  uint32_t format = kFormat;
  archive(format);
  Pass(archive, *this);
  return archive.TakeBytes();
}

void SavedRisk::CopyFrom(const Assessors& assessors) {
  Copy(assessors.tenants_, tenant_assessors);
  Copy(assessors.families_, family_assessors);
}

void SavedRisk::CopyFrom(const RiskAccounts& accounts) {
  Copy(accounts.tenants_, tenant_accounts);
  overall = accounts.overall_;
}

void SavedRisk::MoveInto(Assessors& assessors) {
  Move(tenant_assessors, assessors.tenants_);
  Move(family_assessors, assessors.families_);
}

void SavedRisk::MoveInto(RiskAccounts& accounts) {
  Move(tenant_accounts, accounts.tenants_);
  accounts.overall_ = overall;
}

}  // namespace reprise
