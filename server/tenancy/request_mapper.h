// Translates OpenAI's chat format into the engine's terms. Whatever fills or inspects the cache
// goes through here, so that it lands in the scopes that clients use.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "core/base/digest.h"
#include "core/types/types.h"
#include "server/net/handler.h"
#include "server/tenancy/controls.h"
#include "server/tenancy/tenancy_options.h"

namespace reprise::server {

inline constexpr absl::string_view kChatPath = "/v1/chat/completions";

// Whether a POST to `target` is a chat completion: OpenAI's path, or one of Azure's.
bool IsChatTarget(absl::string_view target);

// On whose behalf an operator acts. Left empty, it is a client that sends no credential.
struct Caller {
  std::string tenant;  // A named tenant. It overrides any credential in `headers`.
  Headers headers;     // As the client would send them: {{"Authorization", "Bearer sk-..."}}.
  std::string target = std::string(kChatPath);
};

struct Identity;
struct ChatRequest;
struct Completion;

// Thread-safe.
class RequestMapper {
 public:
  static absl::StatusOr<std::unique_ptr<RequestMapper>> Create(const TenancyOptions& options,
                                                               KeyedHash hash);
  ~RequestMapper();

  // InvalidArgument names the field at fault, or a tenant that no setting names.
  // FailedPrecondition means that one of the operator's rules has the request bypass the cache.
  absl::StatusOr<Query> ToQuery(const Caller& caller, absl::string_view request_json,
                                const Controls& controls = {}) const;

  // InvalidArgument says why the completion must not be stored: an error, cut off, empty...
  // `latency` is how long the upstream took, and matters only when cost is latency.
  absl::StatusOr<Answer> ToAnswer(absl::string_view request_json, absl::string_view completion_json,
                                  absl::Duration latency = {}) const;
  // The same for an answer given as plain text. Its token counts are estimates.
  absl::StatusOr<Answer> TextToAnswer(absl::string_view request_json, absl::string_view text) const;

  // The Address::tenant of the caller's requests.
  absl::StatusOr<Digest> TenantOf(const Caller& caller) const;

  // --- The same steps one by one, for the proxy, which parses each request once.

  Identity Identify(const Headers& headers, absl::string_view target) const;
  static absl::StatusOr<ChatRequest> Read(absl::string_view body, absl::string_view target,
                                          const Controls& controls);
  // Nothing if the request bypasses the cache.
  std::optional<Query> Place(const Identity& identity, const ChatRequest& request,
                             const Controls& controls) const;
  Answer PriceAnswer(absl::string_view model, Completion completion, absl::Duration latency) const;

 private:
  struct Parts;
  explicit RequestMapper(std::unique_ptr<const Parts> parts);

  const std::unique_ptr<const Parts> parts_;
};

}  // namespace reprise::server
