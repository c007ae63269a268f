#include "server/front/grpc/call_context.h"

#include <array>
#include <chrono>
#include <optional>
#include <string>

#include "absl/algorithm/container.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "cli/settings/terminal.h"
#include "core/base/status.h"
#include "server/net/header_rules.h"
#include "server/wire/errors.h"
#include "server/wire/formats.h"
#include "server/wire/json.h"

namespace reprise::server {
namespace {

// Clients take 8 KiB of trailers, and a byte of the message may become three.
constexpr size_t kMaxMessageBytes = 2000;
constexpr size_t kMaxRetryAdviceBytes = 64;

// These describe the gRPC hop, and would mislead an HTTP upstream.
constexpr auto kTransportKeys = std::to_array<absl::string_view>(
    {"accept", "accept-encoding", "content-encoding", "content-type", "host", "user-agent"});

bool IsTransportKey(absl::string_view key) {
  return absl::StartsWith(key, "grpc-") || absl::StartsWith(key, "proxy-") ||
         absl::StartsWith(key, ":") || absl::EndsWith(key, "-bin") || IsHopByHop(key) ||
         absl::c_linear_search(kTransportKeys, key);
}

bool IsPrintable(absl::string_view text) { return absl::c_all_of(text, absl::ascii_isprint); }

bool IsMetadataKey(absl::string_view key) {
  return !key.empty() && absl::c_all_of(key, [](char c) {
    return absl::ascii_islower(c) || absl::ascii_isdigit(c) || c == '-' || c == '_' || c == '.';
  });
}

bool IsLoopbackPeer(const std::string& peer) {
  return absl::StartsWith(peer, "ipv4:127.") || absl::StartsWith(peer, "ipv6:[::1]:") ||
         absl::StartsWith(peer, "ipv6:%5B::1%5D:");
}

absl::StatusCode CodeFor(int http_status) {
  switch (http_status) {
    case 400:
    case 413:
    case 422:
      return absl::StatusCode::kInvalidArgument;
    case 401:
      return absl::StatusCode::kUnauthenticated;
    case 403:
      return absl::StatusCode::kPermissionDenied;
    case 404:
      return absl::StatusCode::kNotFound;
    case 408:
    case 504:
      return absl::StatusCode::kDeadlineExceeded;
    case 409:
      return absl::StatusCode::kAborted;
    case 429:
      return absl::StatusCode::kResourceExhausted;
    case 500:
      return absl::StatusCode::kInternal;
    case 501:
      return absl::StatusCode::kUnimplemented;
    default:
      return http_status > 500 ? absl::StatusCode::kUnavailable
                               : absl::StatusCode::kFailedPrecondition;
  }
}

}  // namespace

absl::Status AddMetadata(absl::string_view key, absl::string_view value, Headers& headers) {
  if (IsTransportKey(key)) return absl::OkStatus();
  if (!IsMetadataKey(key) || !IsPrintable(value)) {
    return InvalidField("metadata", "must have lower-case keys and printable ASCII values");
  }
  // To ignore a namespace, say, would share answers that the caller meant to keep apart.
  if (absl::StartsWith(key, "reprise-") || key == "cache-control") {
    return InvalidField(key, "is not read from metadata; set the request's controls");
  }
  headers.emplace_back(key, value);
  return absl::OkStatus();
}

absl::StatusOr<HttpRequest> RequestFrom(const grpc::ServerContextBase& context,
                                        const GrpcListener& listener) {
  HttpRequest request = {.target = std::string(ChatFormat().traits().path),
                         .from_loopback = listener.on_loopback || IsLoopbackPeer(context.peer()),
                         .client_certified = listener.mutual_tls};
  if (const auto deadline = context.deadline(); deadline != decltype(deadline)::max()) {
    request.deadline = absl::FromChrono(deadline);
  }
  request.headers.reserve(context.client_metadata().size() + 1);
  request.headers.emplace_back("Content-Type", "application/json");
  for (const auto& [raw_key, raw_value] : context.client_metadata()) {
    REPRISE_RETURN_IF_ERROR(AddMetadata({raw_key.data(), raw_key.size()},
                                        {raw_value.data(), raw_value.size()}, request.headers));
  }
  return request;
}

grpc::Status ToGrpc(const absl::Status& status) {
  if (status.ok()) return grpc::Status::OK;
  return {static_cast<grpc::StatusCode>(status.code()),
          cli::Shorten(status.message(), kMaxMessageBytes)};
}

absl::Status UpstreamFailure(const ResponseHead& head, absl::string_view body,
                             grpc::ServerContextBase& context) {
  context.AddTrailingMetadata("reprise-upstream-status", absl::StrCat(head.status));
  for (const char* name : {"retry-after", "retry-after-ms"}) {
    const std::optional<absl::string_view> advice = FindHeader(head.headers, name);
    if (advice && advice->size() <= kMaxRetryAdviceBytes && IsPrintable(*advice)) {
      context.AddTrailingMetadata(name, std::string(*advice));
    }
  }
  if (const std::optional<std::string> message = ErrorMessage(body)) {
    return {CodeFor(head.status), *message};
  }
  const absl::string_view text = IsUtf8(body) ? absl::StripAsciiWhitespace(body) : "";
  return {CodeFor(head.status),
          absl::StrCat("the upstream answered ", head.status, text.empty() ? "" : ": ", text)};
}

}  // namespace reprise::server
