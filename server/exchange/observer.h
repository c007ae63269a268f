#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "core/types/types.h"
#include "server/net/handler.h"

namespace reprise::server {

class WireFormat;
struct Controls;
struct HttpRequest;

// What is known of why a request went upstream.
struct MissFacts {
  const WireFormat* format = nullptr;
  const HttpRequest* request = nullptr;
  const Controls* controls = nullptr;
  absl::string_view why_exact_only;  // If its instruction or its subject made it so.
  std::string flaw;                  // As in ParsedAnswer.
  bool searched = false;             // Its scope had other prompts, and they were looked at.
  bool unrepresentable = false;      // The embedder would have left out a part of its text.
  bool checks_credential = false;
  bool shadowed = false;  // It would have hit, but for shadow mode.
};

// A request that has ended, unless the proxy refused it. The views last only for the call that is
// given them.
struct RequestSummary {
  Outcome outcome = Outcome::kMiss;
  absl::Duration elapsed;
  // Spent if the upstream was asked, and saved if the cache or a shared call answered.
  Usage usage;
  double money = 0;
  double list_money = 0;
  bool unmetered = false;          // It was forwarded to a model, which gave no usage.
  absl::Duration upstream_time;    // Of the call that made its answer; 0 if that is unknown.
  double cost = 0;                 // As in Answer; 0 if no whole answer came.
  absl::string_view tenant_name;   // Empty for a tenant without one.
  absl::string_view wire_format;   // Its name; empty for a request that was only forwarded.
  absl::string_view request_body;  // As the caller sent it.
  absl::string_view match;         // The part of the prompt that the caller named, if any.
  const Query* query = nullptr;    // Null if the request went past the cache without a lookup.
  std::span<const Headers::value_type> api_headers;  // Those that its scope depends on.
  // Its scope also depends on its path, its query or another header, so that its body and
  // `api_headers` alone land elsewhere.
  bool shaped_outside_body = false;
  bool no_cache_header = false;     // `Cache-Control: no-cache` sent it upstream.
  absl::string_view answer_body;    // The whole answer, if the upstream gave a storable one.
  const MissFacts* miss = nullptr;  // Set if it was read, and then led an upstream call.
  // Of a POST that was only forwarded: its path, and an estimate of its input.
  absl::string_view forwarded_path;
  int64_t forwarded_tokens = 0;
};

enum class UpstreamError : uint8_t {
  kConnection,  // Refused, reset, or failed TLS.
  kTimeout,
  kRateLimited,   // 429.
  kClientError,   // Any other 4xx.
  kServerError,   // 5xx.
  kBrokenAnswer,  // 200 with an error inside, or a stream that stopped early.
};
inline constexpr std::array kUpstreamErrorNames = {"connection",   "timeout",      "rate_limited",
                                                   "client_error", "server_error", "broken_answer"};

// Hears of the proxy's traffic, on the threads that serve it. Thread-safe and quick.
class ProxyObserver {
 public:
  virtual ~ProxyObserver() = default;
  virtual void OnRequest(const RequestSummary& summary) = 0;
  virtual void OnUpstreamError(UpstreamError /*error*/) {}
};

}  // namespace reprise::server
