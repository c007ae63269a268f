// A program written against the first release's C++ client must still compile.
#include <gtest/gtest.h>

#include <chrono>
#include <concepts>
#include <memory>
#include <string>

#include "reprise/admin_client.h"
#include "reprise/client.h"
#include "reprise/connection.h"

namespace reprise {
namespace {

template <typename Result, typename Message>
concept Gives = std::same_as<Result, absl::StatusOr<Message>>;

template <typename T>
concept ReleasedClient = std::default_initializable<T> && std::copyable<T> &&
                         std::constructible_from<T, ClientOptions> && requires(const T client) {
                           { client.Feedback(v1::FeedbackRequest()) } -> std::same_as<absl::Status>;
                         };
static_assert(ReleasedClient<Client>);
static_assert(ReleasedClient<AdminClient>);

static_assert(requires(const Client client, const v1::ChatRequest request,
                       bool (*on_piece)(const v1::ChatResponse&)) {
  { client.Complete(request) } -> Gives<v1::ChatResponse>;
  { client.Stream(request, Client::PieceHandler(on_piece)) } -> Gives<v1::ChatResponse>;
});

static_assert(requires(const AdminClient admin) {
  { admin.GetStats() } -> Gives<v1::Stats>;
  { admin.GetStats(v1::GetStatsRequest()) } -> Gives<v1::Stats>;
  { admin.GetHistory() } -> Gives<v1::History>;
  { admin.GetHistory(v1::GetHistoryRequest()) } -> Gives<v1::History>;
  { admin.ListEntries() } -> Gives<v1::ListEntriesResponse>;
  { admin.ListEntries(v1::ListEntriesRequest()) } -> Gives<v1::ListEntriesResponse>;
  { admin.GetEntry(v1::GetEntryRequest()) } -> Gives<v1::Entry>;
  { admin.ListHits() } -> Gives<v1::ListHitsResponse>;
  { admin.ListHits(v1::ListHitsRequest()) } -> Gives<v1::ListHitsResponse>;
  { admin.Explain(v1::ExplainRequest()) } -> Gives<v1::Explanation>;
  { admin.Purge(v1::PurgeRequest()) } -> Gives<v1::PurgeResponse>;
  { admin.Load(v1::LoadRequest()) } -> Gives<v1::LoadResponse>;
  { admin.Export() } -> Gives<v1::ExportResponse>;
  { admin.Export(v1::ExportRequest()) } -> Gives<v1::ExportResponse>;
  { admin.Import(v1::ImportRequest()) } -> Gives<v1::ImportResponse>;
});

static_assert(requires(const Connection connection, grpc::ClientContext context) {
  Connection(ClientOptions());
  { connection.channel() } -> std::convertible_to<std::shared_ptr<grpc::Channel>>;
  { connection.Prepare(context) } -> std::same_as<absl::Status>;
  { connection.Conclude(grpc::Status()) } -> std::same_as<absl::Status>;
});

// Callers set options by position and by name, so a new one can only go at the end.
TEST(ReleasedInterface, OptionsKeepTheirOrder) {
  const ClientOptions options{"server", "key", std::chrono::seconds(1), true, "ca", "chain", "pem"};
  EXPECT_EQ(options.server, "server");
  EXPECT_EQ(options.credential, "key");
  EXPECT_EQ(options.timeout, std::chrono::seconds(1));
  EXPECT_TRUE(options.tls);
  EXPECT_EQ(options.ca_certificates, "ca");
  EXPECT_EQ(options.certificate_chain, "chain");
  EXPECT_EQ(options.private_key, "pem");
}

TEST(ReleasedInterface, OptionsKeepTheirDefaults) {
  const ClientOptions options;
  EXPECT_EQ(options.server, "127.0.0.1:50051");
  EXPECT_EQ(options.timeout, std::chrono::minutes(10));
  EXPECT_FALSE(options.tls);
}

TEST(ReleasedInterface, HelpersKeepTheirResults) {
  const v1::ChatRequest request = UserRequest("model", "prompt");
  EXPECT_EQ(request.model(), "model");
  ASSERT_EQ(request.messages_size(), 1);
  EXPECT_EQ(request.messages(0).role(), "user");
  EXPECT_EQ(request.messages(0).content(), "prompt");
  EXPECT_EQ(OutcomeName(v1::OUTCOME_SEMANTIC), "semantic");
}

}  // namespace
}  // namespace reprise
