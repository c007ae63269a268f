// One request's way through the proxy.
#include "tests/server/proxy/fixture.h"

namespace reprise::server {
namespace {

TEST_F(ProxyTest, ServesRepeatsAndRewordingsInEitherForm) {
  Fill(Topic(1), "noon");
  EXPECT_EQ(Ask("plain " + Topic(1)).Result(), "exact =noon");
  EXPECT_EQ(Ask("stream " + Topic(1)).Result(), "exact " + Event("part", "noon") + Event("end"));
  EXPECT_EQ(Ask("plain " + Topic(1, 1)).Result(), "semantic =noon");
  EXPECT_TRUE(upstream_.calls.empty());
}

TEST_F(ProxyTest, StoresAStreamAtTheFormatsOwnLastEvent) {
  const Asked asked = Ask("stream lunch");
  const UpstreamCall call = upstream_.calls.Take();
  call.BeginStream();
  call.Send("no");
  call.sink->OnData(Event("ping"));
  call.Send("on");
  call.sink->OnData(Event("end"));
  EXPECT_EQ(asked.Result(),
            "miss " + Event("part", "no") + Event("ping") + Event("part", "on") + Event("end"));
  EXPECT_EQ(Ask("plain lunch").Result(), "exact =noon");
}

TEST_F(ProxyTest, AStreamThatStopsEarlyIsAnErrorAndIsNotStored) {
  const Asked asked = Ask("stream lunch");
  const UpstreamCall call = upstream_.calls.Take();
  call.BeginStream();
  call.Send("no");
  call.sink->OnEnd(absl::OkStatus());
  EXPECT_EQ(asked.Result(), "UNAVAILABLE");
  EXPECT_EQ(engine_->Stats().entries, 0);
}

TEST_F(ProxyTest, FormatsNeverShareEntries) {
  Fill("lunch", "noon");
  const LineFormat twin("twin");
  const Asked asked = AskIn(twin, "plain lunch");
  upstream_.calls.Take().Answer("one");
  EXPECT_EQ(asked.Result(), "miss =one");
  EXPECT_EQ(AskIn(twin, "plain lunch").Result(), "exact =one");
  EXPECT_EQ(Ask("plain lunch").Result(), "exact =noon");
}

TEST_F(ProxyTest, AnAnswerTiedToItsFormServesNoOther) {
  Fill("lunch", "~noon");
  EXPECT_EQ(Ask("plain lunch").Result(), "exact =~noon");

  const Asked streamed = Ask("stream lunch");
  const UpstreamCall call = upstream_.calls.Take();
  call.BeginStream();
  call.Send("~one");
  call.EndStream();
  const std::string events = Event("part", "~one") + Event("end");
  EXPECT_EQ(streamed.Result(), "miss " + events);
  EXPECT_EQ(Ask("stream lunch").Result(), "exact " + events);
  EXPECT_EQ(Ask("plain lunch", {.only_if_cached = true}).Result(), "NOT_FOUND");
  EXPECT_EQ(fallbacks_.Of(Fallback::kEntryUnreadable), 0);
}

TEST_F(ProxyTest, LeavesToTheUpstreamWhatTheFormatCannotReadOrWillNotCache) {
  for (const char* body : {"gibberish", "plain effect"}) {
    const Asked asked = Ask(body);
    const UpstreamCall call = upstream_.calls.Take();
    EXPECT_EQ(call.request.body, body);
    call.Answer("done");
    EXPECT_EQ(asked.Result(), "bypass =done");
  }
  EXPECT_EQ(engine_->Stats().entries, 0);
}

TEST_F(ProxyTest, TheOperatorsKeyIsSpentOnANewFormatOnlyIfAllowed) {
  Start({.upstream_key = "secret"});
  EXPECT_EQ(Ask("plain lunch").Result(), "PERMISSION_DENIED");
  Start({.upstream_key = "secret", .allowed_paths = {"POST /lines"}});
  Fill("lunch", "noon");
}

TEST_F(ProxyTest, AFailedAuditGivesTheHitThatItWasToCheck) {
  Fill(Topic(1), "noon");
  risk_.audit_hits = true;
  const Asked asked = Ask("plain " + Topic(1, 1));
  upstream_.calls.Take().Refuse(503);
  EXPECT_EQ(asked.Result(), "semantic =noon");
  EXPECT_TRUE(upstream_.calls.empty());
}

TEST_F(ProxyTest, AFailedAuditDoesNotBringBackAPurgedAnswer) {
  Fill(Topic(1), "noon");
  risk_.audit_hits = true;
  const Asked asked = Ask("plain " + Topic(1, 1));
  const UpstreamCall call = upstream_.calls.Take();
  PurgeAll();
  call.Refuse(503);
  EXPECT_EQ(asked.Result(), "UNAVAILABLE");
  EXPECT_TRUE(upstream_.calls.empty());
}

TEST_F(ProxyTest, RefusesOnlyRequestsThatWouldHaveToWait) {
  Start({.max_pending = 1});
  // Exact-only requests stay on this thread, so each gives up its place before the next comes.
  const Controls exact{.exact_only = true};
  Fill("lunch", "noon");
  const Asked waiting = Ask("plain dinner", exact);
  const UpstreamCall call = upstream_.calls.Take();
  EXPECT_EQ(Ask("plain tea", exact).Result(), "RESOURCE_EXHAUSTED");
  EXPECT_EQ(Ask("plain lunch").Result(), "exact =noon");
}

}  // namespace
}  // namespace reprise::server
