// A bare gRPC server to compare with, and one client that times both it and the proxy.
#include <grpcpp/create_channel.h>
#include <grpcpp/server_builder.h>

#include <iostream>
#include <string>
#include <vector>

#include "bench/speed/probe/series.h"
#include "cli/command.h"
#include "core/base/clock.h"
#include "reprise/v1/chat.grpc.pb.h"

namespace reprise {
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

class EchoCommand final : public Command {
 public:
  void Declare(Flags& /*flags*/) override {}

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

class CallCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Argument("HOST:PORT", server_, /*required=*/true, "The server to call");
    flags.Integer("calls", calls_, 1, 1'000'000, "How many calls to make, one after another");
  }

  absl::Status Run() override {
    const auto stub =
        v1::Chat::NewStub(grpc::CreateChannel(server_, grpc::InsecureChannelCredentials()));
    v1::ChatRequest request;
    request.set_model("gpt-4o-mini");
    v1::ChatMessage& message = *request.add_messages();
    message.set_role("user");
    message.set_content("How do I reset my password?");

    std::vector<double> seconds;
    double exact_hits = 0;
    for (int64_t i = 0; i < calls_; ++i) {
      const Stopwatch stopwatch;
      grpc::ClientContext context;
      context.AddMetadata("authorization", "Bearer sk-bench");
      v1::ChatResponse response;
      const grpc::Status status = stub->Complete(&context, request, &response);
      if (!status.ok()) return absl::UnavailableError(status.error_message());
      seconds.push_back(absl::ToDoubleSeconds(stopwatch.Elapsed()));
      exact_hits += response.outcome() == v1::OUTCOME_EXACT ? 1 : 0;
    }
    PrintSeries("seconds", seconds);
    PrintSeries("exact_hits", {exact_hits});
    return absl::OkStatus();
  }

 private:
  std::string server_;
  int64_t calls_ = 1000;
};

const bool kRegistered = RegisterCommand<EchoCommand>("echo", "Answer Chat.Complete at once") &&
                         RegisterCommand<CallCommand>("call", "Time Chat.Complete");

}  // namespace
}  // namespace reprise
