#include <iostream>
#include <memory>
#include <utility>

#include "cli/settings/command.h"
#include "core/base/status.h"
#include "server/app/stop_signal.h"
#include "server/net/http_server.h"
#include "server/upstream/mock/mock.h"

namespace reprise::cli {
namespace {

constexpr uint16_t kDefaultPort = 8000;
constexpr absl::Duration kGrace = absl::Seconds(5);

class MockCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Section("Answers");
    server::Declare(flags, mock_, /*prefix=*/"");
    flags.Section("Listener");
    server::DeclareAddress(flags, "http", listener_.address,
                           "Where to serve the OpenAI-compatible API");
    server::Declare(flags, tls_);
    server::Declare(flags, listener_.limits);
  }

  absl::Status Run() override {
    REPRISE_ASSIGN_OR_RETURN(listener_.tls, server::LoadTls(tls_));
    REPRISE_ASSIGN_OR_RETURN(const std::unique_ptr<server::Handler> mock, server::OpenMock(mock_));
    const server::StopSignal
        stop;  // The mock's thread, like any event loop's, blocks those signals too.
    REPRISE_ASSIGN_OR_RETURN(const std::unique_ptr<server::HttpServer> server,
                             server::HttpServer::Create(std::move(listener_), *mock));
    std::cout << "reprise mock ready http=" << server->address().ToString() << '\n' << std::flush;
    stop.Wait();
    server->Shutdown(kGrace);
    return absl::OkStatus();
  }

 private:
  server::MockOptions mock_;
  server::TlsOptions tls_;
  server::HttpServer::Options listener_{.address = {.port = kDefaultPort}};
};

const bool kRegistered =
    RegisterCommand<MockCommand>("mock", "Serve a stand-in for an OpenAI-compatible API");

}  // namespace
}  // namespace reprise::cli
