#include "server/front/grpc/heartbeat.h"

#include <chrono>
#include <condition_variable>
#include <future>
#include <memory>
#include <mutex>
#include <stop_token>

#include "grpc/health/v1/health.pb.h"
#include "grpcpp/generic/generic_stub.h"
#include "grpcpp/impl/codegen/proto_utils.h"

namespace reprise::server {
namespace {

using grpc::health::v1::HealthCheckRequest;
using grpc::health::v1::HealthCheckResponse;
using HealthStub = grpc::TemplatedGenericStub<HealthCheckRequest, HealthCheckResponse>;

constexpr std::chrono::milliseconds kPeriod(500);

// By the callback API, whose threads a client shares with the server.
void Beat(HealthStub& stub) {
  grpc::ClientContext context;
  const HealthCheckRequest request;
  HealthCheckResponse response;
  const auto done = std::make_shared<std::promise<void>>();
  const std::future<void> finished = done->get_future();
  stub.UnaryCall(&context, "/grpc.health.v1.Health/Check", {}, &request, &response,
                 [done](const grpc::Status&) { done->set_value(); });
  finished.wait();
}

}  // namespace

std::jthread StartHeartbeat(grpc::Server& server) {
  return std::jthread([channel = server.InProcessChannel({})](const std::stop_token& stop) {
    HealthStub stub(channel);
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any sleeper;
    while (!sleeper.wait_for(lock, stop, kPeriod, [&] { return stop.stop_requested(); }))
      Beat(stub);
  });
}

}  // namespace reprise::server
