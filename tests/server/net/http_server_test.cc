#include "server/net/http_server.h"

#include <future>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "tests/support/mailbox.h"
#include "tests/support/status_matchers.h"
#include "tests/support/test_socket.h"

namespace reprise::server {
namespace {

using ::testing::AllOf;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

constexpr absl::string_view kBlankLine = "\r\n\r\n";
constexpr absl::string_view kHeld = "GET /held HTTP/1.1\r\nHost: h\r\n\r\n";
constexpr absl::Duration kBrief = absl::Milliseconds(50);

std::string Echo(absl::string_view body) {
  return absl::StrCat("POST /echo HTTP/1.1\r\nHost: h\r\nContent-Length: ", body.size(), kBlankLine,
                      body);
}

// Answers /echo at once, and leaves /held for the test to answer.
class Puppet final : public Handler {
 public:
  std::unique_ptr<Call> Start(HttpRequest request, std::shared_ptr<ResponseSink> sink) override {
    if (request.target == "/echo") {
      sink->OnWhole({}, absl::StrCat("<", request.body, ">"));
      return nullptr;
    }
    sinks.Put(std::move(sink));
    return std::make_unique<Strings>(*this);
  }

  Mailbox<std::shared_ptr<ResponseSink>> sinks;
  Mailbox<std::string> calls;  // "resumed" and "dropped".

 private:
  class Strings final : public Call {
   public:
    explicit Strings(Puppet& puppet) : puppet_(puppet) {}
    ~Strings() override { puppet_.calls.Put("dropped"); }
    void Resume() override { puppet_.calls.Put("resumed"); }

   private:
    Puppet& puppet_;
  };
};

class HttpServerTest : public testing::Test {
 protected:
  TestSocket Connect(absl::string_view bytes) {
    if (server_ == nullptr) server_ = Must(HttpServer::Create(options_, handler_));
    TestSocket client = TestSocket::ConnectTo(server_->address().port);
    EXPECT_TRUE(client.Send(bytes));
    return client;
  }

  HttpServer::Options options_{.threads = 2};
  Puppet handler_;
  std::unique_ptr<HttpServer> server_;
};

TEST_F(HttpServerTest, AnswersPipelinedRequestsInOrder) {
  std::string requests(kHeld);
  for (int i = 0; i < 200; ++i) requests += Echo(absl::StrCat(i));
  TestSocket client = Connect(requests);
  handler_.sinks.Take()->OnWhole({}, "<first>");
  EXPECT_THAT(client.ReadThrough(">"), AllOf(StartsWith("HTTP/1.1 200 OK\r\nDate: "),
                                             EndsWith("Content-Length: 7\r\n\r\n<first>")));
  for (int i = 0; i < 200; ++i) {
    ASSERT_THAT(client.ReadThrough(">"), EndsWith(absl::StrCat("<", i, ">")));
  }
}

TEST_F(HttpServerTest, KeepsAnHttp10ConnectionOnlyWhenAsked) {
  TestSocket client =
      Connect("GET /echo HTTP/1.0\r\nConnection: keep-alive\r\n\r\nGET /echo HTTP/1.0\r\n\r\n");
  EXPECT_THAT(client.ReadThrough("<>"), HasSubstr("Connection: keep-alive"));
  EXPECT_THAT(client.ReadToEnd(), EndsWith("Connection: close\r\n\r\n<>"));
}

TEST_F(HttpServerTest, SendsNoBodyWhereThereCanBeNone) {
  TestSocket client =
      Connect(absl::StrCat("HEAD /echo HTTP/1.1\r\nHost: h\r\n\r\n", kHeld, kHeld, Echo("end")));
  handler_.sinks.Take()->OnWhole({.status = 204}, "stray");
  handler_.sinks.Take()->ResponseSink::OnWhole({.status = 304}, "stray");
  EXPECT_THAT(client.ReadThrough(kBlankLine), HasSubstr("Content-Length: 2"));
  for (const char* line : {"HTTP/1.1 204", "HTTP/1.1 304"}) {
    EXPECT_THAT(client.ReadThrough(kBlankLine), AllOf(StartsWith(line), EndsWith("GMT\r\n\r\n")));
  }
  EXPECT_THAT(client.ReadThrough("<end>"), StartsWith("HTTP/1.1 200"));
}

TEST_F(HttpServerTest, InvitesOnlyABodyThatItWillTake) {
  const std::string head = "POST /echo HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\n";
  TestSocket client = Connect(head + "Content-Length: 2\r\n\r\n");
  EXPECT_EQ(client.ReadThrough(kBlankLine), "HTTP/1.1 100 Continue\r\n\r\n");
  client.Send("hi" + head + "Content-Length: 999999999\r\n\r\n");
  EXPECT_THAT(client.ReadThrough("<hi>"), StartsWith("HTTP/1.1 200"));
  EXPECT_THAT(client.ReadToEnd(), StartsWith("HTTP/1.1 413"));
}

TEST_F(HttpServerTest, LetsNoHeaderForgeAnotherOrChangeTheFraming) {
  TestSocket client = Connect(kHeld);
  handler_.sinks.Take()->OnWhole({.headers = {{"Date", "today"},
                                              {"A", std::string("b\r\nForged: 1\0", 13)},
                                              {"Bad\r\nName", "x"},
                                              {"Content-Length", "99"},
                                              {"transfer-encoding", "chunked"}}},
                                 "<>");
  EXPECT_EQ(client.ReadThrough("<>"),
            "HTTP/1.1 200 OK\r\nDate: today\r\nA: b  Forged: 1 \r\nContent-Length: 2\r\n\r\n<>");
}

TEST_F(HttpServerTest, StreamsEachPieceAsItComes) {
  TestSocket client = Connect(kHeld);
  const auto sink = handler_.sinks.Take();
  sink->OnHead({});
  EXPECT_THAT(client.ReadThrough(kBlankLine), HasSubstr("Transfer-Encoding: chunked"));
  sink->OnData("");
  sink->OnData("eleven long");
  EXPECT_EQ(client.ReadThrough("long\r\n"), "b\r\neleven long\r\n");
  sink->OnEnd(absl::OkStatus());
  client.Send(Echo("again"));
  EXPECT_THAT(client.ReadThrough("<again>"), StartsWith("0\r\n\r\nHTTP/1.1 200"));
}

TEST_F(HttpServerTest, NeverEndsAFailedResponseTidily) {
  for (const bool http11 : {true, false}) {
    TestSocket client = Connect(http11 ? kHeld : "GET /held HTTP/1.0\r\n\r\n");
    const auto sink = handler_.sinks.Take();
    sink->OnHead({});
    sink->OnData("last words");
    sink->OnEnd(absl::UnavailableError("gone"));
    EXPECT_THAT(client.ReadToEnd(), EndsWith(http11 ? "last words\r\n" : "\r\n\r\nlast words"));
    EXPECT_EQ(client.was_reset(), !http11);
  }
}

TEST_F(HttpServerTest, ExplainsAFailureThatCameBeforeTheHead) {
  TestSocket client = Connect(absl::StrCat(kHeld, kHeld));
  handler_.sinks.Take()->OnEnd(absl::UnavailableError("gone"));
  EXPECT_THAT(client.ReadThrough("}}"),
              AllOf(StartsWith("HTTP/1.1 502"), HasSubstr(R"({"error":{"message":"gone")")));
  handler_.sinks.Take()->OnEnd(absl::DeadlineExceededError("late"));
  EXPECT_THAT(client.ReadThrough("}}"), StartsWith("HTTP/1.1 504"));
}

TEST_F(HttpServerTest, DropsTheCallOfAClientThatLeaves) {
  std::shared_ptr<ResponseSink> sink;
  {
    const TestSocket client = Connect(absl::StrCat(kHeld, Echo("never answered")));
    sink = handler_.sinks.Take();
  }
  EXPECT_EQ(handler_.calls.Take(), "dropped");
  server_.reset();
  sink->OnHead({});
  EXPECT_EQ(sink->OnData("late"), Flow::kPause);
}

TEST_F(HttpServerTest, PacesAProducerAndLosesNothing) {
  TestSocket client = Connect("GET /held HTTP/1.0\r\n\r\n");
  auto received = std::async(std::launch::async, [&client] { return client.ReadToEnd(); });
  const auto sink = handler_.sinks.Take();
  sink->OnHead({});
  std::string sent;
  for (int i = 0; i < 100; ++i) {
    const std::string piece(100'000, static_cast<char>(i));
    sent += piece;
    ASSERT_EQ(sink->OnData(piece), Flow::kPause);
    ASSERT_EQ(handler_.calls.Take(), "resumed");
  }
  sink->OnEnd(absl::OkStatus());
  EXPECT_TRUE(received.get().ends_with(sent));
}

TEST_F(HttpServerTest, HoldsLittleForAClientThatStopsReadingAndThenDropsIt) {
  options_.limits.write_timeout = kBrief;
  TestSocket client = Connect(kHeld);
  const auto sink = handler_.sinks.Take();
  sink->OnHead({});
  const std::string piece(1 << 20, 'x');
  int pieces = 0;
  do {
    ASSERT_LT(++pieces, 16);
    sink->OnData(piece);
  } while (handler_.calls.Take() == "resumed");
  client.ReadToEnd();
  EXPECT_TRUE(client.was_reset());
}

TEST_F(HttpServerTest, TimesOutTheIdleAndTheSlowButNotThoseWaitingForAnAnswer) {
  options_.limits.idle_timeout = absl::Seconds(1);
  options_.limits.read_timeout = kBrief;
  TestSocket waiting = Connect(kHeld);
  const auto sink = handler_.sinks.Take();
  EXPECT_THAT(Connect("POST /echo HT").ReadToEnd(), StartsWith("HTTP/1.1 408"));
  EXPECT_EQ(Connect("").ReadToEnd(), "");
  sink->OnWhole({}, "<late>");
  EXPECT_THAT(waiting.ReadToEnd(), EndsWith("<late>"));
}

TEST_F(HttpServerTest, RefusesConnectionsOverTheLimitAndCountsThem) {
  struct : Telemetry {
    void Count(Fallback fallback, absl::string_view /*cause*/) override { counted.Put(fallback); }
    Mailbox<Fallback> counted;
  } telemetry;
  options_.telemetry = &telemetry;
  options_.limits.max_connections = 1;
  {
    const TestSocket first = Connect(kHeld);
    handler_.sinks.Take();
    EXPECT_THAT(Connect(Echo("second")).ReadToEnd(),
                AllOf(StartsWith("HTTP/1.1 429"), HasSubstr("Retry-After: 1")));
    EXPECT_EQ(telemetry.counted.Take(), Fallback::kRequestRefused);
  }
  EXPECT_EQ(handler_.calls.Take(), "dropped");
  EXPECT_THAT(Connect(Echo("third")).ReadThrough(kBlankLine), StartsWith("HTTP/1.1 200"));
  server_.reset();
}

TEST_F(HttpServerTest, FinishesRequestsInProgressWhenItStops) {
  TestSocket idle = Connect(Echo("idle"));
  idle.ReadThrough("<idle>");
  TestSocket waiting = Connect(kHeld);
  const auto sink = handler_.sinks.Take();
  TestSocket sending = Connect("POST /echo HTTP/1.1\r\nHost: h\r\nContent-Length: 2\r\n\r\na");

  server_->StopAccepting();
  EXPECT_FALSE(TestSocket::ConnectTo(server_->address().port).connected());
  EXPECT_EQ(idle.ReadToEnd(), "");
  sending.Send("b");
  sink->OnWhole({}, "<done>");
  server_->Shutdown(absl::InfiniteDuration());
  EXPECT_THAT(sending.ReadToEnd(), EndsWith("Connection: close\r\n\r\n<ab>"));
  EXPECT_THAT(waiting.ReadToEnd(), EndsWith("Connection: close\r\n\r\n<done>"));
}

TEST_F(HttpServerTest, CutsOffWhatOutlastsTheGracePeriod) {
  TestSocket client = Connect(kHeld);
  handler_.sinks.Take()->OnHead({});
  server_->Shutdown(kBrief);
  ASSERT_FALSE(handler_.calls.empty());
  EXPECT_THAT(client.ReadToEnd(), Not(EndsWith("0\r\n\r\n")));
  EXPECT_TRUE(client.was_reset());
}

TEST_F(HttpServerTest, NamesAnAddressThatIsTaken) {
  Connect("");
  options_.address = server_->address();
  EXPECT_EQ(
      HttpServer::Create(options_, handler_).status().message(),
      absl::StrCat("cannot listen on ", options_.address.ToString(), ": Address already in use"));
}

}  // namespace
}  // namespace reprise::server
