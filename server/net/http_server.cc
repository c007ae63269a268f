// Each thread runs an event loop, and a connection stays on the one it was dealt to. The first loop
// also accepts.
#include "server/net/http_server.h"

#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "core/base/clock.h"
#include "core/base/cpu.h"
#include "core/base/log.h"
#include "core/base/mutex.h"
#include "core/base/status.h"
#include "server/net/acceptor.h"
#include "server/net/connection.h"
#include "server/net/tls_context.h"

namespace reprise::server {
namespace {

// How many connections beyond the limit may be hearing their 429 at once.
constexpr int64_t kMaxRefusing = 256;

// The usual soft limit, 1,024, would stop the proxy at some 500 streams.
void RaiseDescriptorLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

// Counts a listener's connections. Thread-safe.
class Census {
 public:
  explicit Census(int64_t limit) : limit_(limit) {}

  bool HasRoom() {
    const MutexLock lock(mutex_);
    return admitted_ < limit_ || refusing_ < kMaxRefusing;
  }

  // Returns whether the new connection is over the limit.
  bool Add() {
    const MutexLock lock(mutex_);
    const bool over_limit = admitted_ >= limit_;
    ++(over_limit ? refusing_ : admitted_);
    return over_limit;
  }

  void Remove(bool over_limit) {
    const MutexLock lock(mutex_);
    --(over_limit ? refusing_ : admitted_);
    if (admitted_ == 0) emptied_.notify_all();
  }

  // Returns how many admitted connections are left.
  int64_t AwaitNone(absl::Duration timeout) {
    const Stopwatch waited;
    MutexLock lock(mutex_);
    while (admitted_ > 0 && waited.Elapsed() < timeout) {
      lock.WaitFor(emptied_, std::min(timeout - waited.Elapsed(), absl::Hours(1)));
    }
    return admitted_;
  }

 private:
  const int64_t limit_;
  Mutex mutex_;
  std::condition_variable emptied_;
  int64_t admitted_ ABSL_GUARDED_BY(mutex_) = 0;
  int64_t refusing_ ABSL_GUARDED_BY(mutex_) = 0;
};

// One thread and its connections, which only that thread touches.
struct Worker {
  std::unique_ptr<EventLoop> loop;
  std::unique_ptr<ConnectionHome> home;
  absl::flat_hash_map<HttpConnection*, std::shared_ptr<HttpConnection>> connections;
};

class Listener final : public HttpServer {
 public:
  Listener(Options options, Handler& handler)
      : options_(std::move(options)), handler_(handler), census_(options_.limits.max_connections) {}

  ~Listener() override { Shutdown(absl::ZeroDuration()); }

  absl::Status Start() {
    if (options_.tls) {
      REPRISE_ASSIGN_OR_RETURN(tls_,
                               NewTlsContext(*options_.tls, options_.client_certificate_optional));
    }
    REPRISE_ASSIGN_OR_RETURN(ListeningSocket socket, Listen(options_.address));
    address_ = socket.address;
    const int threads = options_.threads > 0 ? options_.threads : AvailableCpus();
    for (int i = 0; i < threads; ++i) REPRISE_RETURN_IF_ERROR(AddWorker());

    EventLoop& loop = *workers_.front()->loop;
    loop.Await([&] {
      acceptor_.emplace(loop, std::move(socket.descriptor),
                        Acceptor::Callbacks{.has_room = [this] { return census_.HasRoom(); },
                                            .on_accepted = std::bind_front(&Listener::Deal, this)});
      acceptor_->Accept();
    });
    return absl::OkStatus();
  }

  HostPort address() const override { return address_; }

  void StopAccepting() override {
    if (workers_.empty()) return;
    workers_.front()->loop->Await([this] {
      if (acceptor_) acceptor_->Accept();  // Closing would reset those already waiting.
      acceptor_.reset();
    });
    OnEachWorker([](Worker& worker) {
      for (const auto& [connection, owner] : worker.connections) connection->Drain();
    });
  }

  void Shutdown(absl::Duration grace) override {
    StopAccepting();
    if (const int64_t left = census_.AwaitNone(grace); left > 0 && grace > absl::ZeroDuration()) {
      Log(LogLevel::kWarning, absl::StrCat("the grace period ended with ", left, " ", options_.name,
                                           " connections still busy"));
    }
    OnEachWorker([](Worker& worker) {
      while (!worker.connections.empty()) worker.home->remove(*worker.connections.begin()->first);
    });
  }

 private:
  absl::Status AddWorker() {
    auto worker = std::make_unique<Worker>();
    REPRISE_ASSIGN_OR_RETURN(worker->loop, EventLoop::Create(options_.name));
    worker->home = std::make_unique<ConnectionHome>(ConnectionHome{
        .loop = *worker->loop,
        .handler = handler_,
        .limits = options_.limits,
        .telemetry = options_.telemetry != nullptr ? *options_.telemetry : NoTelemetry(),
        .upload_bytes = upload_bytes_,
        .remove = [this, &connections = worker->connections](HttpConnection& connection) {
          census_.Remove(connection.over_limit());
          connections.erase(&connection);
        }});
    workers_.push_back(std::move(worker));
    return absl::OkStatus();
  }

  void Deal(Descriptor socket, bool from_loopback) {
    const HttpConnection::Admission admission{.from_loopback = from_loopback,
                                              .over_limit = census_.Add()};
    Worker& worker = *workers_[dealt_++ % workers_.size()];
    worker.loop->Post([this, &worker, admission, socket = std::move(socket)]() mutable {
      const auto connection = std::make_shared<HttpConnection>(
          *worker.home, ClientSocket(std::move(socket), tls_.get()), admission);
      worker.connections.emplace(connection.get(), connection);
      connection->Begin();
    });
  }

  void OnEachWorker(void (*task)(Worker&)) {
    for (const auto& worker : workers_) worker->loop->Await([&] { task(*worker); });
  }

  const Options options_;
  Handler& handler_;
  TlsContext tls_;
  HostPort address_;
  Census census_;
  std::atomic<int64_t> upload_bytes_ = 0;
  std::vector<std::unique_ptr<Worker>> workers_;
  // Only the first worker's thread touches these.
  std::optional<Acceptor> acceptor_;
  size_t dealt_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Create(Options options, Handler& handler) {
  if (options.limits.max_body_bytes <= 0 || options.limits.max_header_bytes <= 0) {
    return absl::InvalidArgumentError("--max-body and --max-headers must be more than 0");
  }
  RaiseDescriptorLimit();
  auto listener = std::make_unique<Listener>(std::move(options), handler);
  REPRISE_RETURN_IF_ERROR(listener->Start());
  return listener;
}

}  // namespace reprise::server
