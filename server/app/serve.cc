#include "server/app/serve.h"

#include <malloc.h>

#include <iostream>
#include <thread>

#include "core/base/status.h"
#include "server/app/fronts.h"
#include "server/app/service.h"
#include "server/app/stop_signal.h"

namespace reprise::server {
namespace {

constexpr absl::Duration kExpiryPeriod = absl::Seconds(1);

// Left to itself, glibc raises its threshold to the largest block it has seen, and then keeps the
// space of every big body and plan for good.
void ReturnLargeBlocksToTheSystem() {
  constexpr int kLargeBlockBytes = 1 << 20;
  mallopt(M_MMAP_THRESHOLD, kLargeBlockBytes);
  mallopt(M_TRIM_THRESHOLD, 2 * kLargeBlockBytes);
}

}  // namespace

absl::Status Serve(const ServeOptions& options, const Clock& clock, const Companion& companion) {
  const StopSignal stop;
  ReturnLargeBlocksToTheSystem();
  SetLogLevel(options.log_level);
  REPRISE_ASSIGN_OR_RETURN(const std::unique_ptr<Service> service, Service::Create(options, clock));
  REPRISE_ASSIGN_OR_RETURN(std::unique_ptr<Fronts> fronts,
                           Fronts::Open(options.listeners, *service));
  std::cout << "reprise ready " << fronts->Addresses() << '\n' << std::flush;

  std::jthread beside;
  if (companion) beside = std::jthread(companion, std::ref(service->engine()));
  while (!stop.Wait(kExpiryPeriod)) service->Expire();

  fronts->SetUnready();
  Log(LogLevel::kInfo, "stopping");
  stop.Wait(options.listeners.shutdown_delay);  // A second signal cuts the delay short.
  fronts->Shutdown(options.listeners.shutdown_grace);
  fronts = nullptr;
  return service->Stop();
}

}  // namespace reprise::server
