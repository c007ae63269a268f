// A bare gRPC server to compare with, and one client that times both it and the proxy.
#include <grpcpp/create_channel.h>
#include <grpcpp/server_builder.h>

#include <iostream>
#include <memory>
#include <string>
#include <vector>

#include "bench/speed/probe/series.h"
#include "cli/settings/command.h"
#include "core/base/clock.h"
#include "core/base/status.h"
#include "reprise/v1/chat.grpc.pb.h"

namespace reprise::bench {
namespace {

class Echo final : public v1::Chat::CallbackService {
 public:
  grpc::ServerUnaryReactor* Complete(grpc::CallbackServerContext* context,
                                     const v1::ChatRequest* request,
                                     v1::ChatResponse* response) override {
    for (const v1::ChatMessage& message : request->messages()) {
      response->set_content(message.content());
    }
    grpc::ServerUnaryReactor* const reactor = context->DefaultReactor();
    reactor->Finish(grpc::Status::OK);
    return reactor;
  }
};

class EchoCommand final : public cli::Command {
 public:
  void Declare(cli::Flags& /*flags*/) override {}

  absl::Status Run() override {
    Echo echo;
    int port = 0;
    const auto server =
        grpc::ServerBuilder()
            .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port)
            .RegisterService(&echo)
            .BuildAndStart();
    if (server == nullptr) return absl::UnavailableError("cannot listen");
    std::cout << "reprise echo ready grpc=127.0.0.1:" << port << '\n' << std::flush;
    server->Wait();
    return absl::OkStatus();
  }
};

// Calls one server, one call at a time.
class TimingCaller {
 public:
  explicit TimingCaller(const std::string& server)
      : stub_(v1::Chat::NewStub(grpc::CreateChannel(server, grpc::InsecureChannelCredentials()))) {
    request_.set_model("gpt-4o-mini");
    v1::ChatMessage& message = *request_.add_messages();
    message.set_role("user");
    message.set_content("How do I reset my password?");
  }

  // Times the calls that have this outcome.
  absl::Status Call(int calls, v1::Outcome outcome) {
    for (int i = 0; i < calls; ++i) {
      const Stopwatch stopwatch;
      grpc::ClientContext context;
      context.AddMetadata("authorization", "Bearer sk-bench");
      v1::ChatResponse response;
      const grpc::Status status = stub_->Complete(&context, request_, &response);
      const absl::Duration elapsed = stopwatch.Elapsed();
      if (!status.ok()) return absl::UnavailableError(status.error_message());
      if (response.outcome() == outcome) seconds_.push_back(absl::ToDoubleSeconds(elapsed));
    }
    return absl::OkStatus();
  }

  const std::vector<double>& seconds() const { return seconds_; }

 private:
  const std::unique_ptr<v1::Chat::Stub> stub_;
  v1::ChatRequest request_;
  std::vector<double> seconds_;
};

class CallCommand final : public cli::Command {
 public:
  void Declare(cli::Flags& flags) override {
    flags.Argument("PROXY", proxy_, /*required=*/true, "Its HOST:PORT");
    flags.Argument("ECHO", echo_, /*required=*/true, "Its HOST:PORT");
  }

  // The two take turns, so that a noisy spell falls on both.
  absl::Status Run() override {
    constexpr int kTurns = 50;
    constexpr int kCallsPerTurn = 200;
    TimingCaller proxy(proxy_);
    TimingCaller echo(echo_);
    for (int turn = 0; turn < kTurns; ++turn) {
      REPRISE_RETURN_IF_ERROR(proxy.Call(kCallsPerTurn, v1::OUTCOME_EXACT));
      REPRISE_RETURN_IF_ERROR(echo.Call(kCallsPerTurn, v1::OUTCOME_UNSPECIFIED));
    }
    PrintSeries("hits", proxy.seconds());
    PrintSeries("echoes", echo.seconds());
    return absl::OkStatus();
  }

 private:
  std::string proxy_;
  std::string echo_;
};

const bool kRegistered =
    cli::RegisterCommand<EchoCommand>("echo", "Answer Chat.Complete at once") &&
    cli::RegisterCommand<CallCommand>("call", "Time Chat.Complete");

}  // namespace
}  // namespace reprise::bench
