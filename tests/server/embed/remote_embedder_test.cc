#include "server/embed/remote_embedder.h"

#include <cmath>
#include <functional>
#include <string>
#include <utility>

#include "server/net/breaker.h"
#include "tests/support/status_matchers.h"

namespace reprise::server {
namespace {

constexpr Breaker::Options kPauses;

using absl::StatusCode;
using Reply = EmbeddingService::Reply;

class ScriptedService final : public EmbeddingService {
 public:
  explicit ScriptedService(std::function<absl::StatusOr<Reply>()> answer)
      : answer_(std::move(answer)) {}

  absl::StatusOr<Reply> Embed(const std::string& /*text*/, absl::Time /*deadline*/) const override {
    return answer_();
  }

 private:
  std::function<absl::StatusOr<Reply>()> answer_;
};

class RemoteEmbedderTest : public testing::Test {
 protected:
  absl::Status Embed(Urgency urgency = Urgency::kRequest) const {
    return embedder_->Embed("text", urgency).status();
  }

  // How many of ten attempts reach the service.
  int CallsLetThrough(Urgency urgency = Urgency::kRequest) {
    calls_ = 0;
    for (int i = 0; i < 10; ++i) Embed(urgency).IgnoreError();
    return calls_;
  }

  const Reply good_ = {{3, 4}, "first"};
  absl::StatusOr<Reply> reply_ = good_;
  int calls_ = 0;
  ManualClock clock_;
  std::unique_ptr<Embedder> embedder_ = NewRemoteEmbedder(std::make_unique<ScriptedService>([this] {
                                                            ++calls_;
                                                            return reply_;
                                                          }),
                                                          {}, clock_);
};

TEST_F(RemoteEmbedderTest, PausesForLongerEachTimeUntilACallSucceeds) {
  reply_ = absl::DeadlineExceededError("too slow");
  EXPECT_EQ(CallsLetThrough(), kPauses.failures);
  EXPECT_THAT(Embed(), FailsWith(StatusCode::kUnavailable, "too slow"));
  clock_.Advance(kPauses.first_pause);
  EXPECT_EQ(CallsLetThrough(), 1);
  clock_.Advance(kPauses.first_pause);
  EXPECT_EQ(CallsLetThrough(), 0);
  for (int i = 0; i < 10; ++i) {
    clock_.Advance(kPauses.longest_pause);
    EXPECT_EQ(CallsLetThrough(), 1);
  }
  reply_ = good_;
  clock_.Advance(kPauses.longest_pause);
  EXPECT_EQ(CallsLetThrough(), 10);
}

TEST_F(RemoteEmbedderTest, RefusedTextsAndBackgroundFailuresDoNotPauseRequests) {
  reply_ = absl::InvalidArgumentError("not this text");
  EXPECT_EQ(CallsLetThrough(), 10);
  reply_ = absl::DeadlineExceededError("too slow");
  EXPECT_EQ(CallsLetThrough(Urgency::kBackground), kPauses.failures);
  reply_ = good_;
  EXPECT_THAT(Embed(), IsOk());
}

TEST_F(RemoteEmbedderTest, RefusesVectorsThatAreUselessOrFromAnotherModel) {
  for (const auto& [reply, cause] :
       {std::pair(Reply{{}, "first"}, "empty"), std::pair(Reply{{0, 0}, "first"}, "zeros"),
        std::pair(Reply{{NAN, 1}, "first"}, "finite"),
        std::pair(Reply{std::vector<float>(100'000, 1), "first"}, "over"),
        std::pair(Reply{{1, 2, 3}, "first"}, "changed"),
        std::pair(Reply{{3, 4}, "second"}, "changed")}) {
    reply_ = good_;
    EXPECT_THAT(Embed(), IsOk());
    reply_ = reply;
    EXPECT_THAT(std::string(Embed().message()), testing::HasSubstr(cause));
  }
}

TEST(Breaker, LetsOneProbeThroughAtATime) {
  ManualClock clock;
  Breaker breaker(clock, kPauses);
  for (int i = 0; i < kPauses.failures; ++i) breaker.Report(absl::UnavailableError("down"));
  clock.Advance(absl::Hours(1));
  EXPECT_THAT(breaker.Admit(), IsOk());
  EXPECT_THAT(breaker.Admit(), FailsWith(StatusCode::kUnavailable, "paused"));
}

TEST(OpenEmbedder, TheIdFollowsTheModelAndHidesTheAddress) {
  const auto id = [](const EmbedderOptions& options) {
    return std::string(Must(OpenEmbedder(options))->model_id());
  };
  const std::string first = id({.source = "http://127.0.0.1:1/secret", .model = "a"});
  EXPECT_THAT(first, testing::Not(testing::HasSubstr("secret")));
  EXPECT_EQ(id({.source = "http://127.0.0.1:1/secret", .model = "a", .key = "new"}), first);
  EXPECT_NE(id({.source = "http://127.0.0.1:1/secret", .model = "b"}), first);
  EXPECT_NE(id({.source = "http://127.0.0.1:1/other", .model = "a"}), first);
}

}  // namespace
}  // namespace reprise::server
