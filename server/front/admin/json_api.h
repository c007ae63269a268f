// The calls of admin.proto as JSON over HTTP.
#pragma once

#include <memory>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "server/net/handler.h"

namespace reprise::server {

class AdminApi;

inline constexpr absl::string_view kAdminPrefix = "/admin/v1/";

// Answers an admitted request whose target starts with kAdminPrefix. It does not block.
void ServeJsonApi(AdminApi& api, HttpRequest request, const std::shared_ptr<ResponseSink>& sink);

// Sends `error` in OpenAI's shape, under the nearest HTTP status.
void SendAdminError(ResponseSink& sink, const absl::Status& error);

}  // namespace reprise::server
