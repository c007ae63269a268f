// What every Embedder promises, over every implementation.
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <numeric>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "reprise/v1/embedder.grpc.pb.h"
#include "server/embed/embedder_setup.h"
#include "server/net/http_server.h"
#include "server/wire/json.h"
#include "tests/support/hashing_embedder.h"
#include "tests/support/status_matchers.h"

namespace reprise::server {
namespace {

// Not of unit length, as many services' vectors are not.
std::vector<float> ServedVector(absl::string_view text) {
  std::vector<float> values = Must(HashingEmbedder().Embed(text, Urgency::kRequest));
  for (float& value : values) value *= 3;
  return values;
}

class HttpEmbeddings final : public Handler {
 public:
  std::unique_ptr<Call> Start(HttpRequest request, std::shared_ptr<ResponseSink> sink) override {
    EXPECT_EQ(request.target, "/v1/embeddings");
    const JsonDocument body = Must(JsonDocument::Parse(request.body));
    sink->OnWhole(
        {}, absl::StrCat(R"({"data": [{"embedding": [)",
                         absl::StrJoin(ServedVector(body.root()["input"].text), ","), "]}]}"));
    return nullptr;
  }
};

class GrpcEmbeddings final : public v1::Embedder::Service {
 public:
  grpc::Status Embed(grpc::ServerContext* /*context*/, const v1::EmbedRequest* request,
                     v1::EmbedResponse* response) override {
    for (const std::string& text : request->texts()) {
      const std::vector<float> values = ServedVector(text);
      response->add_embeddings()->mutable_values()->Add(values.begin(), values.end());
    }
    return grpc::Status::OK;
  }
};

class EmbedderTest : public testing::TestWithParam<std::string> {
 protected:
  std::vector<float> Embed(absl::string_view text, Urgency urgency = Urgency::kRequest) const {
    return Must(embedder_->Embed(text, urgency));
  }

  float Similarity(absl::string_view a, absl::string_view b) const {
    const std::vector<float> first = Embed(a);
    const std::vector<float> second = Embed(b);
    EXPECT_EQ(first.size(), second.size());
    return std::inner_product(first.begin(), first.end(), second.begin(), 0.0F);
  }

  const Embedder& embedder() const { return *embedder_; }

 private:
  std::unique_ptr<Embedder> Open() {
    if (GetParam() == "hashing") return std::make_unique<HashingEmbedder>();
    EmbedderOptions options{.timeout = absl::Minutes(1)};
    if (GetParam() == "http") {
      http_ = Must(HttpServer::Create({}, http_embeddings_));
      options.source = absl::StrCat("http://", http_->address().ToString(), "/v1");
    } else if (GetParam() == "grpc") {
      int port = 0;
      grpc_ = grpc::ServerBuilder()
                  .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port)
                  .RegisterService(&grpc_embeddings_)
                  .BuildAndStart();
      options.source = absl::StrCat("grpc://127.0.0.1:", port);
    }
    return Must(OpenEmbedder(options));
  }

  HttpEmbeddings http_embeddings_;
  GrpcEmbeddings grpc_embeddings_;
  std::unique_ptr<HttpServer> http_;
  std::unique_ptr<grpc::Server> grpc_;
  std::unique_ptr<Embedder> embedder_ = Open();
};

TEST_P(EmbedderTest, GivesUnitVectorsThatRepeatAndRankByMeaning) {
  constexpr absl::string_view kText = "How do I reset my password?";
  EXPECT_FALSE(embedder().model_id().empty());
  EXPECT_NEAR(Similarity(kText, kText), 1, 1e-5);
  EXPECT_GT(Similarity(kText, "How can I reset my password?"), 0.7);
  EXPECT_LT(Similarity(kText, "Which river runs through Cairo?"), 0.3);

  const std::vector<float> expected = Embed(kText);
  std::vector<std::jthread> threads;
  for (const Urgency urgency : {Urgency::kRequest, Urgency::kRequest, Urgency::kBackground}) {
    threads.emplace_back([&, urgency] { EXPECT_EQ(Embed(kText, urgency), expected); });
  }
}

TEST_P(EmbedderTest, EmbedsAnyTextAndSaysWhichItRepresents) {
  std::string too_long = "a";  // So that a window of bytes ends inside a character.
  for (int i = 0; i < 5000; ++i) too_long += "é ";
  EXPECT_TRUE(embedder().CanRepresent("A \"plain\" question?\n"));
  for (const std::string& text : {std::string(), std::string(" \n\t"), too_long}) {
    EXPECT_FALSE(embedder().CanRepresent(text));
    EXPECT_NEAR(Similarity(text, text), 1, 1e-5);
  }
  EXPECT_EQ(Embed(too_long), Embed(too_long + "and then some more"));
  EXPECT_NEAR(Similarity("not \xff UTF-8", "not \xff UTF-8"), 1, 1e-5);
}

INSTANTIATE_TEST_SUITE_P(All, EmbedderTest, testing::Values("hashing", "default", "http", "grpc"),
                         [](const auto& test) { return test.param; });

}  // namespace
}  // namespace reprise::server
