#include <string>
#include <utility>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "server/net/address.h"
#include "server/net/request_reader.h"
#include "tests/support/status_matchers.h"

namespace reprise::server {
namespace {

using ::testing::ElementsAre;
using Progress = RequestReader::Progress;

constexpr HttpLimits kSmallLimits{.max_body_bytes = 100, .max_header_bytes = 4000};

// Each request as one line of text, and then any refusal's status.
std::vector<std::string> ReadAll(const std::vector<absl::string_view>& pieces) {
  const auto reader = RequestReader::Create(kSmallLimits);
  std::vector<std::string> seen;
  for (const absl::string_view piece : pieces) {
    Progress progress = reader->Read(piece);
    for (; progress == Progress::kWhole; progress = reader->Read({})) {
      const HttpRequest request = reader->Take();
      seen.push_back(absl::StrCat(request.method, " ", request.target, " ",
                                  absl::StrJoin(request.headers, ",", absl::PairFormatter("=")),
                                  " ", request.body));
    }
    if (progress == Progress::kRefused) {
      seen.push_back(absl::StrCat(reader->error().status));
      break;
    }
  }
  return seen;
}

std::vector<std::string> ReadBytewise(absl::string_view bytes) {
  return ReadAll(absl::StrSplit(bytes, absl::ByLength(1)));
}

TEST(RequestReader, GivesTheSameRequestsWhereverTheBytesAreCut) {
  const absl::string_view bytes =
      "POST /a?b HTTP/1.1\r\nHost: h\r\nContent-Length: 3\r\nX:\r\n\r\nabc\r\n"
      "PUT /c HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: Chunked\r\n\r\n"
      "2;x=y\r\nde\r\n1\r\nf\r\n0\r\nAuthorization: late\r\n\r\n"
      "PUT /d HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n"
      "GET / HTTP/1.0\r\nConnection: keep-alive, Private\r\nprivate: 1\r\nTE: x\r\nK: v\r\n\r\n";
  const auto expected =
      ElementsAre("POST /a?b Host=h,X= abc", "PUT /c Host=h def", "PUT /d Host=h ", "GET / K=v ");
  EXPECT_THAT(ReadBytewise(bytes), expected);
  for (size_t first = 0; first < bytes.size(); ++first) {
    for (size_t length = 0; length < 8 && first + length < bytes.size(); ++length) {
      ASSERT_THAT(ReadAll({bytes.substr(0, first), bytes.substr(first, length),
                           bytes.substr(first + length)}),
                  expected)
          << first << "+" << length;
    }
  }
}

TEST(RequestReader, RefusesWhatIsMalformedAmbiguousOrTooLarge) {
  const std::string start = "POST / HTTP/1.1\r\nHost: h\r\n";
  const std::string chunked = start + "Transfer-Encoding: chunked\r\n\r\n";
  std::string many_fields;
  for (size_t i = 0; i < RequestReader::kMaxHeaderCount; ++i) many_fields += "a: b\r\n";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"\x16\x03\x01 hello\r\n\r\n", "400"},
      {"GET / HTTP/2.0\r\n\r\n", "400"},
      {"GET / HTTP/1.1\r\n\r\n", "400"},
      {"GET http://localhost/ HTTP/1.1\r\nHost: h\r\n\r\n", "400"},
      {"CONNECT localhost:1 HTTP/1.1\r\nHost: h\r\n\r\n", "400"},
      {"POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", "400"},
      {start + "Host: other\r\n\r\n", "400"},
      {start + "Name : value\r\n\r\n", "400"},
      {start + "A: b\nC: d\r\n\r\n", "400"},
      {start + "Content-Length: -1\r\n\r\n", "400"},
      {start + "Content-Length: 1\r\nContent-Length: 2\r\n\r\nab", "400"},
      {start + "Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", "400"},
      {start + "Transfer-Encoding: chunked\r\nContent-Length: 5\r\n\r\n0\r\n\r\n", "400"},
      {start + "Transfer-Encoding: gzip\r\n\r\n", "400"},
      {start + "Transfer-Encoding: chunked, gzip\r\n\r\n", "400"},
      {chunked + "z\r\n", "400"},
      {chunked + "1\r\nab\r\n0\r\n\r\n", "400"},
      {start + "Expect: miracles\r\n\r\n", "417"},
      {start + "Content-Length: 101\r\n\r\n", "413"},
      {chunked + "64\r\n" + std::string(100, 'x') + "\r\n1\r\n", "413"},
      {start + many_fields + "\r\n", "431"},
      {start + "A: " + std::string(4000, 'x') + "\r\n\r\n", "431"},
      {"GET /" + std::string(4000, 'x'), "431"},
      {chunked + "1;" + std::string(4000, 'x'), "431"},
      {chunked + "0\r\nA: " + std::string(4000, 'x'), "431"},
  };
  for (const auto& [bytes, status] : cases) {
    SCOPED_TRACE(absl::CEscape(bytes.substr(0, 100)));
    EXPECT_THAT(ReadAll({bytes}), ElementsAre(status));
    EXPECT_THAT(ReadBytewise(bytes), ElementsAre(status));
  }
}

TEST(RequestReader, TakesARequestAtBothLimits) {
  std::string head = "POST / HTTP/1.1\r\nHost: h\r\nContent-Length: 100\r\nA: ";
  head += std::string(kSmallLimits.max_header_bytes - head.size() - 4, 'x') + "\r\n\r\n";
  const std::string body(100, 'b');
  EXPECT_THAT(ReadAll({head + body}), ElementsAre(testing::EndsWith(body)));
  EXPECT_THAT(ReadBytewise(head + body), ElementsAre(testing::EndsWith(body)));
}

TEST(Address, ParsesWhatItPrints) {
  for (const char* text : {"127.0.0.1:0", "localhost:65535", "[::1]:80", "[::]:8080"}) {
    EXPECT_EQ(Must(ParseAddress(text)).ToString(), text);
  }
  EXPECT_EQ(Must(ParseAddress("[::1]:80")).host, "::1");
}

TEST(Address, SaysWhatIsWrong) {
  constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;
  for (const char* text :
       {"", "8080", ":8080", "::1:80", "[::1]", "[a]:1", "http://a:1", "a b:1"}) {
    EXPECT_THAT(ParseAddress(text), FailsWith(kInvalid, "HOST:PORT")) << text;
  }
  for (const char* text : {"a:", "a:65536", "a:-1", "a:+1", "a: 1", "a:http", "a:99999999999"}) {
    EXPECT_THAT(ParseAddress(text), FailsWith(kInvalid, "0 to 65535")) << text;
  }
}

TEST(Address, KnowsLoopbackWithoutAResolver) {
  for (const char* host : {"LocalHost", "127.0.0.1", "127.9.9.9", "[::1]", "::ffff:127.0.0.1"}) {
    EXPECT_TRUE(IsLoopbackHost(host)) << host;
  }
  for (const char* host : {"", "0.0.0.0", "::", "128.0.0.1", "127.0.0.1.example", "localhost.a"}) {
    EXPECT_FALSE(IsLoopbackHost(host)) << host;
  }
}

}  // namespace
}  // namespace reprise::server
