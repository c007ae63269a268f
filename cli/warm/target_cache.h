#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "cli/warm/traffic_log.h"
#include "reprise/admin_client.h"
#include "reprise/client.h"

namespace reprise::cli {

// One tenant's part of a running proxy's cache. Calls block. Thread-safe.
class TargetCache {
 public:
  enum class Holding : uint8_t { kHeld, kAbsent, kNeverCached };
  // Told of a prompt that the proxy would not take.
  using OnRejected = std::function<void(const LoggedPrompt& prompt, const std::string& reason)>;

  struct Checked {
    Holding holding = Holding::kAbsent;
    v1::CostQuote quote;
  };

  struct Fetched {
    std::string response;
    int64_t output_tokens = 0;
  };

  struct Loaded {
    int64_t answers = 0;
    int64_t bare_prompts = 0;
    double answer_cost = 0;  // Of those answers together, as the proxy counts cost.
  };

  TargetCache(AdminClient admin, Client chat, v1::Caller caller);

  // Of the whole proxy.
  absl::StatusOr<v1::Contents> Contents() const;

  // As the proxy's request log would give it. Empty if the proxy is too old to say.
  absl::StatusOr<std::string> TenantId() const;
  // Whether any entry belongs to that tenant.
  bool HoldsEntriesOf(const std::string& tenant_id) const;

  // Whether the prompt's own answer is held, and what it costs. InvalidArgument if the proxy
  // refuses the request.
  absl::StatusOr<Checked> Check(const server::ListedRequest& request) const;

  // Gives the proxy the prompts' counts, and the answers of those that have one.
  absl::StatusOr<Loaded> Load(std::span<const LoggedPrompt* const> prompts,
                              const OnRejected& on_rejected) const;

  // A completion from the upstream, by way of the proxy, which keeps nothing of it.
  absl::StatusOr<Fetched> Fetch(const server::ListedRequest& request) const;

 private:
  AdminClient admin_;
  Client chat_;
  v1::Caller caller_;
};

}  // namespace reprise::cli
