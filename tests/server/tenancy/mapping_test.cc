#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "server/tenancy/credential_ledger.h"
#include "server/tenancy/pricing.h"
#include "server/tenancy/request_mapper.h"
#include "server/upstream/operator_key.h"
#include "tests/support/status_matchers.h"

namespace reprise::server {
namespace {

constexpr absl::string_view kRequest =
    R"({"model":"m","temperature":0.5,"user":"u","stop":["x",null,true],"messages":[)"
    R"({"role":"system","content":"Be brief."},{"role":"user","content":"Why?"}]})";
constexpr absl::Duration kInterval = absl::Minutes(10);

std::unique_ptr<RequestMapper> NewMapper(TenancyOptions options = {}) {
  options.tenants.push_back({.name = "acme", .key_digests = {Sha256Hex("sk-acme")}});
  return Must(RequestMapper::Create(options, KeyedHash("key")));
}

Caller WithKey(absl::string_view key) {
  return {.headers = {{"Authorization", absl::StrCat("Bearer ", key)}}};
}

// Data folders, exports and fleets hold these. If they change, every held answer is lost.
TEST(RequestMapper, AddressesNeverChange) {
  const auto mapper = NewMapper();
  const auto key = [&](const Caller& caller) {
    return Must(mapper->ToQuery(caller, kRequest, {.name_space = "n"})).address.key.Hex();
  };
  EXPECT_EQ(key({}), "cca9be8f13e522ce8e8341c740218e58");
  EXPECT_EQ(key(WithKey("sk-other")), "d9f56688f02205b7b664199376ebca75");

  const WireFormat& chat = ChatFormat();
  const Identity elsewhere = mapper->Identify(
      chat, {.target = "/chat/completions?v=1", .headers = WithKey("sk-acme").headers});
  ParsedRequest request = Must(chat.ReadRequest(kRequest, "/chat/completions", {}));
  EXPECT_EQ(mapper->Locate(chat, elsewhere, request, {.name_space = "n"}).value().address.key.Hex(),
            "584ecc2ec6c9adb4a4392a2d357be99d");
}

TEST(RequestMapper, AnOperatorsRowsLandWhereTheTenantsClientsLook) {
  const auto mapper = NewMapper();
  const Query row = Must(mapper->ToQuery({.tenant = "acme"}, kRequest));
  for (const Caller& client : {WithKey("sk-acme"), Caller{.headers = {{"api-key", "sk-acme"}}}}) {
    EXPECT_EQ(Must(mapper->ToQuery(client, kRequest)).address.key, row.address.key);
  }
  EXPECT_EQ(row.labels.tenant, "acme");
  EXPECT_NE(Must(mapper->TenantOf(WithKey("acme"))), row.address.tenant);
  EXPECT_THAT(mapper->TenantOf({.tenant = "acne"}),
              FailsWith(absl::StatusCode::kInvalidArgument, "acme"));
}

// Otherwise a revoked key, sent beside any working one, would go on reading the tenant's cache.
TEST(RequestMapper, ASecondCredentialNarrowsANamedTenant) {
  const auto mapper = NewMapper();
  Caller both = WithKey("sk-other");
  both.headers.emplace_back("api-key", "sk-acme");
  EXPECT_NE(Must(mapper->ToQuery(both, kRequest)).address.scope,
            Must(mapper->ToQuery({.tenant = "acme"}, kRequest)).address.scope);
}

TEST(RequestMapper, CallersWithoutAKeyCanBeNamed) {
  const auto mapper = NewMapper({.tenants = {{.name = "local", .anonymous = true}}});
  EXPECT_EQ(Must(mapper->TenantOf({})), Must(mapper->TenantOf({.tenant = "local"})));
}

TEST(RequestMapper, RefusesWhatTheProxyWouldNotStore) {
  const auto mapper = NewMapper({.rules = {{.model = "m", .bypass = true}}});
  EXPECT_THAT(mapper->ToQuery({}, kRequest),
              FailsWith(absl::StatusCode::kFailedPrecondition, "bypass"));
  EXPECT_THAT(mapper->TextToAnswer(ChatFormat(), kRequest, " "),
              FailsWith(absl::StatusCode::kInvalidArgument, "is empty"));
  EXPECT_EQ(Must(mapper->TextToAnswer(ChatFormat(), kRequest, "\"Because.\"")).text,
            "\"Because.\"");
}

TEST(Pricing, CostsOfAllModelsAreInOneUnit) {
  const Usage usage{.input_tokens = 1'000'000, .output_tokens = 2'000'000};
  const std::vector<Price> prices = {{"a*", 1, 2}, {"ab", 3, 6}};
  const auto cost = [&](const Pricing& pricing, absl::string_view model) {
    return pricing.Cost(model, usage, /*cache=*/{}, absl::Seconds(3));
  };
  const Pricing money(prices, CostUnit::kMoney);
  EXPECT_EQ(cost(money, "abc"), 5);
  EXPECT_EQ(cost(money, "ab"), 15);
  EXPECT_EQ(cost(money, "unlisted"), 10);
  EXPECT_EQ(cost(Pricing({}, CostUnit::kMoney), "ab"), 9e6);
  EXPECT_EQ(cost(Pricing(prices, CostUnit::kTokens), "ab"), 9e6);
  EXPECT_EQ(cost(Pricing(prices, CostUnit::kLatency), "ab"), 3);
}

TEST(OperatorKey, OffLoopbackACallerMustAuthenticate) {
  const HttpRequest remote{.from_loopback = false};
  EXPECT_THAT(MaySpendOperatorKey(remote, /*known_credential=*/false),
              FailsWith(absl::StatusCode::kUnauthenticated, "named tenant"));
  EXPECT_THAT(MaySpendOperatorKey(remote, /*known_credential=*/true), IsOk());

  HttpRequest certified{.from_loopback = false, .client_certified = true};
  EXPECT_THAT(MaySpendOperatorKey(certified, /*known_credential=*/false), IsOk());
  certified.headers = {{"Origin", "null"}};
  EXPECT_THAT(MaySpendOperatorKey(certified, /*known_credential=*/false),
              FailsWith(absl::StatusCode::kPermissionDenied, "web page"));
}

TEST(OperatorKey, EveryFormOfALoopbackHostIsLocal) {
  for (const char* host : {"localhost", "localhost:80", "127.0.0.1:80", "[::1]", "[::1]:80"}) {
    EXPECT_THAT(MaySpendOperatorKey({.headers = {{"Host", host}}}, false), IsOk()) << host;
  }
}

class Ledger : public ::testing::Test {
 protected:
  CredentialStatus Look() { return ledger_.Look(caller_, /*can_check=*/true); }

  ManualClock clock_;
  CredentialLedger ledger_{clock_, kInterval};
  Identity caller_;
};

TEST_F(Ledger, OneRequestChecksEarlyWhileTheRestStillHit) {
  ledger_.Accept(caller_, clock_.Now());
  clock_.Advance(kInterval - absl::Seconds(1));
  EXPECT_EQ(ledger_.Look(caller_, /*can_check=*/false), CredentialStatus::kTrusted);
  EXPECT_EQ(Look(), CredentialStatus::kDue);
  EXPECT_EQ(Look(), CredentialStatus::kTrusted);
  clock_.Advance(absl::Seconds(1));
  EXPECT_EQ(Look(), CredentialStatus::kDue);
}

TEST_F(Ledger, ASlowAnswerDoesNotUndoALaterRejection) {
  const absl::Time sent_at = clock_.Now();
  clock_.Advance(absl::Seconds(1));
  ledger_.Reject(caller_);
  ledger_.Accept(caller_, sent_at);
  EXPECT_EQ(Look(), CredentialStatus::kRejected);
}

TEST_F(Ledger, OnlyARecentEntryVouchesForAnUnseenCredential) {
  EXPECT_EQ(Look(), CredentialStatus::kUnproven);
  EXPECT_EQ(ledger_.Vouch(caller_, clock_.Now() - kInterval), CredentialStatus::kDue);
  EXPECT_EQ(ledger_.Vouch(caller_, clock_.Now() - (kInterval / 2)), CredentialStatus::kTrusted);
  clock_.Advance(kInterval / 2);
  EXPECT_EQ(Look(), CredentialStatus::kDue);
}

TEST_F(Ledger, ForgetsTheIdlestOfTooManyCredentials) {
  ledger_.Accept(caller_, clock_.Now());
  const KeyedHash hash("key");
  for (int i = 0; i < 60'000; ++i) ledger_.Reject({.credential = hash.Of({absl::StrCat(i)})});
  EXPECT_EQ(Look(), CredentialStatus::kUnproven);
}

}  // namespace
}  // namespace reprise::server
