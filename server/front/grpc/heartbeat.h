#pragma once

#include <thread>

#include "grpcpp/server.h"

namespace reprise::server {

// Keeps an idle server quick, until the returned thread is destroyed.
//
// In gRPC 1.51, each thread that runs callbacks sleeps for 100 ms after a second without work. On a
// quiet server they do so together, and a call that comes meanwhile waits. An in-process health
// check twice a second means that one of them is always awake.
std::jthread StartHeartbeat(grpc::Server& server);

}  // namespace reprise::server
