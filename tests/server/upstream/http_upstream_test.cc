#include "server/upstream/http_upstream.h"

#include <future>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "server/net/fetch.h"
#include "server/upstream/base_url.h"
#include "tests/support/mailbox.h"
#include "tests/support/status_matchers.h"
#include "tests/support/test_socket.h"

namespace reprise::server {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::Pair;
using Code = absl::StatusCode;

constexpr absl::string_view kBlankLine = "\r\n\r\n";
constexpr absl::string_view kOk = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";
constexpr absl::string_view kChunked = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";

TEST(BaseUrl, MapsV1OntoItsPathAndKeepsItsHost) {
  const BaseUrl base = Must(BaseUrl::Parse("HTTPS://api.example:8443/open/ai/"));
  EXPECT_EQ(Must(base.Resolve("/v1/models?a=..")), "https://api.example:8443/open/ai/models?a=..");
  EXPECT_EQ(Must(base.Resolve("/v1")), "https://api.example:8443/open/ai");
  EXPECT_EQ(Must(base.Resolve("/v1beta/a..b")), "https://api.example:8443/v1beta/a..b");
  EXPECT_EQ(Must(base.Resolve("//other.example/")), "https://api.example:8443//other.example/");
  const BaseUrl with_query = Must(BaseUrl::Parse("http://[::1]?v=2"));
  EXPECT_EQ(Must(with_query.Resolve("/v1/a")), "http://[::1]/a?v=2");
  EXPECT_EQ(Must(with_query.Resolve("/v1/a?b")), "http://[::1]/a?b&v=2");
  EXPECT_TRUE(with_query.is_loopback());
  EXPECT_FALSE(base.is_loopback());
}

TEST(BaseUrl, RefusesTargetsThatCouldLeaveIt) {
  const BaseUrl base = Must(BaseUrl::Parse("http://api.example/v1"));
  for (const char* target : {"", "@other.example/", ".other.example/", "http://other.example/",
                             "/v1/../admin", "/v1/..", "/v1/%2E%2e/a", "/v1/.%252e/a", "/v1/..%2fa",
                             "/v1/..\\a", "/v1/..;/a", "/a b", "/a\r\nB: c", "/a#b"}) {
    EXPECT_THAT(base.Resolve(target), FailsWith(Code::kInvalidArgument, "target")) << target;
  }
}

TEST(BaseUrl, RefusesABadUrlWithoutRepeatingIt) {
  for (const char* url : {"secret.example/v1", "ftp://secret.example", "http://", "http://secret:x",
                          "http://me:secret@a.example", "http://a.example#secret"}) {
    const absl::Status status = BaseUrl::Parse(url).status();
    EXPECT_THAT(status, FailsWith(Code::kInvalidArgument, "the URL")) << url;
    EXPECT_THAT(status.ToString(), Not(HasSubstr("secret")));
  }
}

// Asks for a pause after every piece.
struct Sipper final : ResponseSink {
  void OnHead(ResponseHead /*head*/) override {}
  Flow OnData(absl::string_view bytes) override {
    pieces.Put(std::string(bytes));
    return Flow::kPause;
  }
  void OnEnd(absl::Status status) override { ends.Put(std::move(status)); }

  Mailbox<std::string> pieces;
  Mailbox<absl::Status> ends;
};

class HttpUpstreamTest : public testing::Test {
 protected:
  HttpUpstreamTest() { listener_.Listen(); }

  Handler& upstream() {
    if (upstream_ == nullptr) upstream_ = Must(OpenHttpUpstream(options_));
    return *upstream_;
  }

  std::future<absl::StatusOr<HttpResponse>> Ask(HttpRequest request = {.target = "/v1/a"}) {
    return std::async(std::launch::async, Fetch, std::ref(upstream()), std::move(request),
                      kMaxFetchedBytes);
  }

  // The next connection, once a request with no body has come on it.
  TestSocket AcceptRequest() {
    TestSocket server = listener_.Accept();
    server.ReadThrough(kBlankLine);
    return server;
  }

  // What comes of a server that sends `bytes` and closes.
  absl::StatusOr<HttpResponse> AnsweredWith(absl::string_view bytes) {
    upstream_.reset();
    auto response = Ask();
    AcceptRequest().Send(bytes);
    return response.get();
  }

  TestSocket listener_ = TestSocket::Bind();
  const std::string host_ = absl::StrCat("127.0.0.1:", listener_.port());
  HttpUpstreamOptions options_{.base_url = absl::StrCat("http://", host_, "/base")};
  std::unique_ptr<Handler> upstream_;
};

TEST_F(HttpUpstreamTest, SendsOnlyTheCallersHeadersAndReusesItsConnection) {
  const std::string body = std::string(2 << 20, '\0') + "end";
  auto first = Ask({.target = "/v1/a?b",
                    .headers = {{"Host", "other"}, {"A", "1"}, {"A", ""}, {"Upgrade", "h2c"}},
                    .body = body});
  TestSocket server = listener_.Accept();
  EXPECT_EQ(server.ReadThrough(kBlankLine),
            absl::StrCat("POST /base/a?b HTTP/1.1\r\nHost: ", host_,
                         "\r\nA: 1\r\nA:\r\nContent-Length: ", body.size(), kBlankLine));
  EXPECT_TRUE(server.ReadThrough("end") == body);
  server.Send(kOk);
  EXPECT_EQ(Must(first.get()).body, "ok");

  for (const std::string method : {"GET", "DELETE", "HEAD"}) {
    auto next = Ask({.method = method, .target = "/health"});
    EXPECT_EQ(server.ReadThrough(kBlankLine),
              absl::StrCat(method, " /health HTTP/1.1\r\nHost: ", host_, kBlankLine));
    server.Send(method == "HEAD" ? kOk.substr(0, kOk.size() - 2) : kOk);
    EXPECT_EQ(Must(next.get()).body, method == "HEAD" ? "" : "ok");
  }
}

TEST_F(HttpUpstreamTest, RefusesWhatCouldForgeARequest) {
  for (const HttpRequest& request :
       std::vector<HttpRequest>{{.target = "/", .headers = {{"A", "b\r\nC: d"}}},
                                {.target = "/", .headers = {{"A: b", "c"}}},
                                {.method = "GET / HTTP/1.1\r\n", .target = "/"},
                                {.method = "TRACE", .target = "/"},
                                {.target = "/v1/../a"}}) {
    EXPECT_THAT(Fetch(upstream(), request), FailsWith(Code::kInvalidArgument, "request"));
  }
}

TEST_F(HttpUpstreamTest, PassesOnARedirectWithOnlyItsEndToEndHeaders) {
  const HttpResponse response = Must(AnsweredWith(
      "HTTP/1.1 103 Early Hints\r\nLink: x\r\n\r\n"
      "HTTP/1.1 307 Go: there\r\nLocation: /b\r\nConnection: Hop\r\nHop: 1\r\nFolded: a\r\n b\r\n"
      "Transfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nTrailing: 1\r\n\r\n"));
  EXPECT_EQ(response.head.status, 307);
  EXPECT_THAT(response.head.headers, ElementsAre(Pair("Location", "/b"), Pair("Folded", "a b")));
  EXPECT_EQ(response.body, "hi");
}

TEST_F(HttpUpstreamTest, DecodesACompressedResponse) {
  const HttpResponse response = Must(
      AnsweredWith("HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n" +
                   absl::HexStringToBytes("1f8b0800000000000203cb48cdc9c9070086a6103605000000")));
  EXPECT_EQ(response.body, "hello");
  EXPECT_THAT(response.head.headers, ElementsAre());
}

TEST_F(HttpUpstreamTest, NeverTakesABrokenResponseForAWholeOne) {
  for (const std::string& bytes : std::vector<std::string>{
           "", "not HTTP at all\r\n\r\n", "HTTP/1.1 200 OK\r\nA: b",
           "HTTP/1.1 100 Continue\r\n\r\n", std::string(kOk.substr(0, kOk.size() - 1)),
           absl::StrCat(kChunked, "2\r\nhi\r\n"),
           "HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\nplain text",
           "HTTP/1.1 200 OK\r\nContent-Encoding: novel\r\n\r\nplain text"}) {
    EXPECT_THAT(AnsweredWith(bytes), FailsWith(Code::kUnavailable, "upstream")) << bytes;
  }
}

TEST_F(HttpUpstreamTest, SaysThatTheConnectionWasRefused) {
  const TestSocket deaf = TestSocket::Bind();
  options_.base_url = absl::StrCat("http://127.0.0.1:", deaf.port(), "/secret");
  EXPECT_EQ(Ask().get().status(),
            absl::UnavailableError("cannot connect to the upstream: Connection refused"));
}

TEST_F(HttpUpstreamTest, DoesNotRepeatARequestThatMayHaveBeenPaidFor) {
  options_.resend_within = absl::ZeroDuration();
  auto response = Ask();
  {
    TestSocket server = AcceptRequest();
    server.Send(kOk);
    EXPECT_THAT(response.get(), IsOk());
    response = Ask();
    server.ReadThrough(kBlankLine);
  }
  EXPECT_THAT(response.get(), FailsWith(Code::kUnavailable, "without answering"));
}

TEST_F(HttpUpstreamTest, ResendsOnANewConnectionWhenAKeptOneWasClosing) {
  options_.resend_within = absl::InfiniteDuration();
  auto first = Ask();
  std::optional<TestSocket> older = AcceptRequest();
  auto second = Ask();
  TestSocket newer = AcceptRequest();
  older->Send(kOk);
  newer.Send(kOk);
  EXPECT_THAT(first.get(), IsOk());
  EXPECT_THAT(second.get(), IsOk());

  auto third = Ask();
  older->ReadThrough(kBlankLine);
  older.reset();
  AcceptRequest().Send(kOk);
  EXPECT_EQ(Must(third.get()).body, "ok");
}

TEST_F(HttpUpstreamTest, ReplacesAConnectionThatClosedWhileIdle) {
  for (int i = 0; i < 2; ++i) {
    auto response = Ask();
    TestSocket server = AcceptRequest();
    server.Send(kOk);
    EXPECT_THAT(response.get(), IsOk());
  }
}

TEST_F(HttpUpstreamTest, GivesUpOnSilenceAndAtTheDeadline) {
  const auto sink = std::make_shared<Sipper>();
  for (const absl::Duration left : {absl::Milliseconds(-1), absl::Milliseconds(20)}) {
    const auto call = upstream().Start({.target = "/", .deadline = absl::Now() + left}, sink);
    EXPECT_THAT(sink->ends.Take(), FailsWith(Code::kDeadlineExceeded, "deadline"));
  }
  upstream_.reset();
  options_.idle_timeout = absl::Milliseconds(20);
  EXPECT_THAT(Ask().get(), FailsWith(Code::kDeadlineExceeded, "sent nothing for 20ms"));
}

TEST_F(HttpUpstreamTest, GivesUpOnAHandshakeThatHangs) {
  options_.base_url = "https://" + host_;
  options_.connect_timeout = absl::Milliseconds(20);
  EXPECT_THAT(Ask().get(), FailsWith(Code::kDeadlineExceeded, "connection"));
}

TEST_F(HttpUpstreamTest, PassesOnEachPieceAndHangsUpWhenDropped) {
  const auto sink = std::make_shared<Sipper>();
  auto call = upstream().Start({.target = "/"}, sink);
  TestSocket server = AcceptRequest();
  server.Send(absl::StrCat(kChunked, "5\r\nfirst\r\n"));
  EXPECT_EQ(sink->pieces.Take(), "first");
  call.reset();
  EXPECT_EQ(server.ReadToEnd(), "");
}

TEST_F(HttpUpstreamTest, LosesNothingAcrossPauses) {
  std::string body;
  for (int i = 0; body.size() < 3'000'000; ++i) absl::StrAppend(&body, i, " ");
  const auto sink = std::make_shared<Sipper>();
  const auto call = upstream().Start({.target = "/"}, sink);
  const auto sending = std::async(std::launch::async, [&] {
    TestSocket server = AcceptRequest();
    server.Send(kChunked);
    for (size_t at = 0; at < body.size(); at += 5000) {
      const std::string piece = body.substr(at, 5000);
      server.Send(absl::StrCat(absl::Hex(piece.size()), "\r\n", piece, "\r\n"));
    }
    server.Send("0\r\n\r\n");
  });
  std::string received;
  while (received.size() < body.size()) {
    received += sink->pieces.Take();
    ASSERT_TRUE(sink->pieces.empty());
    call->Resume();
  }
  EXPECT_THAT(sink->ends.Take(), IsOk());
  EXPECT_TRUE(received == body);
}

TEST_F(HttpUpstreamTest, FetchStopsAtItsLimit) {
  auto response = std::async(std::launch::async, Fetch, std::ref(upstream()),
                             HttpRequest{.target = "/"}, /*max_bytes=*/1);
  AcceptRequest().Send(kOk);
  EXPECT_THAT(response.get(), FailsWith(Code::kResourceExhausted, "longer than 1"));
}

}  // namespace
}  // namespace reprise::server
