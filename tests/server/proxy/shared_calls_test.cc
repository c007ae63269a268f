// Identical requests that share one upstream call: every way out, and the races around its end.
#include <random>
#include <thread>
#include <vector>

#include "tests/server/proxy/fixture.h"

namespace reprise::server {
namespace {

using SharedCalls = ProxyTest;

TEST_F(SharedCalls, FollowersGetTheAnswerInTheirOwnFormHoweverLateTheyCome) {
  const Asked leader = Ask("stream lunch");
  const Asked plain = Ask("plain lunch");
  const UpstreamCall call = upstream_.calls.Take();
  call.BeginStream();
  call.Send("no");
  const Asked late = Ask("stream lunch");
  call.Send("on");
  call.EndStream();
  const std::string events = Event("part", "no") + Event("part", "on") + Event("end");
  EXPECT_EQ(leader.Result(), "miss " + events);
  EXPECT_EQ(late.Result(), "shared " + events);
  EXPECT_EQ(plain.Result(), "shared =noon");
  EXPECT_TRUE(upstream_.calls.empty());
}

TEST_F(SharedCalls, TheCallOutlivesItsLeaderAndEndsWithItsLastCaller) {
  Asked leader = Ask("plain lunch");
  Asked follower = Ask("plain lunch");
  const UpstreamCall call = upstream_.calls.Take();
  leader.call.reset();
  EXPECT_FALSE(call.signals->cancelled);
  follower.call.reset();
  // The table's own thread may be the one that acts on it.
  while (!call.signals->cancelled) std::this_thread::yield();
}

TEST_F(SharedCalls, AfterAFailureEachFollowerMakesItsOwnCall) {
  const Asked leader = Ask("plain lunch");
  const Asked first = Ask("plain lunch");
  const Asked second = Ask("plain lunch");
  upstream_.calls.Take().Refuse(500);
  EXPECT_EQ(leader.Result(), "miss refused");
  const UpstreamCall one = upstream_.calls.Take();
  const UpstreamCall two = upstream_.calls.Take();
  one.Refuse(500);
  two.Answer("noon");
  EXPECT_EQ(first.Result(), "miss refused");
  EXPECT_EQ(second.Result(), "miss =noon");
  EXPECT_EQ(fallbacks_.Of(Fallback::kSharedCallLeft), 2);
}

TEST_F(SharedCalls, AFollowerLeavesASilentCall) {
  const Asked leader = Ask("plain lunch");
  const UpstreamCall silent = upstream_.calls.Take();
  const Asked follower = Ask("plain lunch");
  while (upstream_.calls.empty()) {
    clock_.Advance(ProxyOptions().shared_wait);
    follower.call->Resume();
  }
  upstream_.calls.Take().Answer("noon");
  EXPECT_EQ(follower.Result(), "miss =noon");
  EXPECT_FALSE(silent.signals->cancelled);
}

TEST_F(SharedCalls, ARequestThatWantsAFreshAnswerJoinsNoCall) {
  const Asked leader = Ask("plain lunch");
  const Asked fresh = Ask("plain lunch", {.no_cache = true});
  const UpstreamCall older = upstream_.calls.Take();
  upstream_.calls.Take().Answer("one");
  EXPECT_EQ(fresh.Result(), "miss =one");
  older.Answer("noon");
  EXPECT_EQ(leader.Result(), "miss =noon");
  EXPECT_EQ(Ask("plain lunch").Result(), "exact =one");
}

TEST_F(SharedCalls, APurgeClosesTheCallsInFlight) {
  const Asked before = Ask("plain lunch");
  PurgeAll();
  const Asked after = Ask("plain lunch");
  upstream_.calls.Take().Answer("purged");
  EXPECT_EQ(before.Result(), "miss =purged");
  EXPECT_EQ(engine_->Stats().entries, 0);
  upstream_.calls.Take().Answer("new");
  EXPECT_EQ(after.Result(), "miss =new");
}

TEST_F(SharedCalls, ACallThatEndsBetweenALookupAndItsMissIsNotMadeAgain) {
  const Asked leader = Ask("plain lunch");
  after_exact_lookup_.Arm([&] {
    upstream_.calls.Take().Answer("noon");
    EXPECT_EQ(leader.Result(), "miss =noon");
  });
  const Asked second = Ask("plain lunch");
  ASSERT_TRUE(upstream_.calls.empty());
  EXPECT_EQ(second.Result(), "exact =noon");
}

TEST_F(SharedCalls, ARequestThatJoinsJustTooLateGetsTheStoredAnswer) {
  const Asked leader = Ask("plain lunch");
  Asked late;
  before_storing_.Arm([&] { late = Ask("plain lunch"); });
  upstream_.calls.Take().Answer("noon");
  EXPECT_EQ(leader.Result(), "miss =noon");
  while (proxy_->pending() > 0 && upstream_.calls.empty()) std::this_thread::yield();
  ASSERT_TRUE(upstream_.calls.empty());
  EXPECT_EQ(late.Result(), "exact =noon");
}

TEST_F(SharedCalls, APurgeJustBeforeStoringKeepsTheAnswerOut) {
  const Asked leader = Ask("plain lunch");
  before_storing_.Arm([&] { PurgeAll(); });
  upstream_.calls.Take().Answer("noon");
  EXPECT_EQ(leader.Result(), "miss =noon");
  EXPECT_EQ(engine_->Stats().entries, 0);
}

// The resumes come from another thread, some at the very moment of a pause.
TEST_F(SharedCalls, ASlowReaderPacesTheUpstream) {
  const Asked reader = Ask("stream lunch");
  const UpstreamCall call = upstream_.calls.Take();
  reader.asker->slow = true;
  call.BeginStream();
  std::atomic<bool> done = false;
  EXPECT_EQ(call.Send("x"), Flow::kPause);
  std::string expected = "miss " + Event("part", "x");
  const std::jthread resumer([&] {
    while (!done) {
      reader.call->Resume();
      std::this_thread::yield();
    }
  });
  for (int i = 0; i < 200; ++i) {
    const int resumes = call.signals->resumes;
    const Flow flow = call.Send("y");
    while (flow == Flow::kPause && call.signals->resumes == resumes) std::this_thread::yield();
    expected += Event("part", "y");
  }
  call.EndStream();
  EXPECT_EQ(reader.Result(), expected + Event("end"));
  done = true;
}

TEST_F(SharedCalls, StoppingEndsEveryResponse) {
  const Asked leader = Ask("plain lunch");
  const Asked follower = Ask("plain lunch");
  const UpstreamCall call = upstream_.calls.Take();
  proxy_ = nullptr;
  EXPECT_EQ(leader.Result(), "UNAVAILABLE");
  EXPECT_EQ(follower.Result(), "UNAVAILABLE");
  EXPECT_TRUE(call.signals->cancelled);
  call.Answer("too late");
  EXPECT_EQ(engine_->Stats().entries, 0);
}

// Echoes each prompt from a thread of its own, and counts the calls.
class Echo {
 public:
  explicit Echo(HeldUpstream& upstream) : upstream_(upstream), thread_([this] { Run(); }) {}
  ~Echo() { upstream_.calls.Put({}); }

  int calls() const { return calls_; }

 private:
  void Run() {
    for (UpstreamCall call; (call = upstream_.calls.Take()).sink != nullptr;) {
      ++calls_;
      const std::string prompt = call.request.body.substr(call.request.body.find(' ') + 1);
      if (absl::StartsWith(call.request.body, "plain")) {
        call.Answer(prompt);
      } else {
        call.BeginStream();
        call.Send(prompt);
        call.EndStream();
      }
    }
  }

  HeldUpstream& upstream_;
  std::atomic<int> calls_ = 0;
  std::jthread thread_;
};

constexpr int kCallers = 4;
constexpr int kPrompts = 200;

void OnThreads(const std::function<void(int)>& caller) {
  std::vector<std::jthread> threads;
  for (int i = 0; i < kCallers; ++i) threads.emplace_back(caller, i);
}

TEST_F(SharedCalls, RacingIdenticalRequestsMakeOneCall) {
  Start({.lookup_wait = absl::InfiniteDuration()}, /*threaded=*/true);
  const Echo echo(upstream_);
  OnThreads([&](int /*caller*/) {
    for (int n = 0; n < kPrompts; ++n) {
      EXPECT_TRUE(absl::EndsWith(Ask("plain " + Topic(n)).Result(), " =" + Topic(n)));
    }
  });
  EXPECT_EQ(echo.calls(), kPrompts);
}

TEST_F(SharedCalls, EveryCallerGetsItsOwnAnswerAmidPurgesAndCancellations) {
  Start({}, /*threaded=*/true);
  const Echo echo(upstream_);
  OnThreads([&](int caller) {
    std::mt19937 random(caller);
    for (int i = 0; i < kPrompts; ++i) {
      const std::string prompt = Topic(static_cast<int>(random() % 3));
      const bool stream = random() % 2 == 0;
      const Asked asked =
          Ask((stream ? "stream " : "plain ") + prompt, {.no_cache = random() % 8 == 0});
      if (random() % 4 == 0) PurgeAll();
      if (random() % 4 == 0) continue;
      const std::string result = asked.Result();
      EXPECT_TRUE(
          absl::EndsWith(result, stream ? Event("part", prompt) + Event("end") : " =" + prompt))
          << result;
    }
  });
  while (proxy_->pending() > 0) std::this_thread::yield();
}

}  // namespace
}  // namespace reprise::server
