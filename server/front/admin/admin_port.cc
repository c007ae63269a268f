// The admin port: probes and metrics for anybody, and the API for the operator alone.
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/front/admin/admin_api.h"
#include "server/front/admin/admin_setup.h"
#include "server/front/admin/json_api.h"
#include "server/front/admin/status_page.h"
#include "server/net/address.h"
#include "server/net/send_error.h"
#include "server/wire/errors.h"

namespace reprise::server {
namespace {

constexpr absl::string_view kPlainText = "text/plain; charset=utf-8";
constexpr absl::string_view kPrometheusText = "text/plain; version=0.0.4; charset=utf-8";

HttpResponse Text(int status, absl::string_view type, std::string body) {
  return {.head = {.status = status, .headers = {{"Content-Type", std::string(type)}}},
          .body = std::move(body)};
}

absl::string_view WithoutPort(absl::string_view host) {
  return absl::EndsWith(host, "]") ? host : host.substr(0, host.rfind(':'));
}

// A browser says where a request comes from, and a page cannot change what it says.
bool IsFromAnotherSite(const Headers& headers, absl::string_view host) {
  const absl::string_view site = FindHeader(headers, "Sec-Fetch-Site").value_or("none");
  if (site != "none" && site != "same-origin") return true;
  const std::optional<absl::string_view> origin = FindHeader(headers, "Origin");
  return origin && !absl::EqualsIgnoreCase(*origin, absl::StrCat("http://", host)) &&
         !absl::EqualsIgnoreCase(*origin, absl::StrCat("https://", host));
}

class AdminPort final : public Handler {
 public:
  AdminPort(AdminPortOptions options, AdminApi& api) : options_(std::move(options)), api_(api) {}

  std::unique_ptr<Call> Start(HttpRequest request, std::shared_ptr<ResponseSink> sink) override {
    if (!absl::StartsWith(request.target, kAdminPrefix)) {
      ServePublic(request, *sink);
    } else if (const absl::Status admitted = Admit(request); !admitted.ok()) {
      SendAdminError(*sink, admitted);
    } else {
      ServeJsonApi(api_, std::move(request), sink);
    }
    return nullptr;
  }

 private:
  void ServePublic(const HttpRequest& request, ResponseSink& sink) const {
    std::optional<HttpResponse> page = Page(request.target.substr(0, request.target.find('?')));
    if (!page) {
      SendAdminError(sink, absl::NotFoundError("this is the admin port, which serves /, /healthz, "
                                               "/readyz, /metrics and /admin/v1/"));
    } else if (request.method != "GET" && request.method != "HEAD") {
      SendError(sink, {.status = 405, .message = "use GET"}, {{"Allow", "GET, HEAD"}});
    } else {
      sink.OnWhole(std::move(page->head), std::move(page->body));
    }
  }

  std::optional<HttpResponse> Page(const std::string& path) const {
    if (path == "/healthz") return Text(200, kPlainText, "ok\n");
    if (path == "/readyz") {
      return options_.is_ready() ? Text(200, kPlainText, "ready\n")
                                 : Text(503, kPlainText, "not ready\n");
    }
    if (path == "/metrics") return Text(200, kPrometheusText, options_.metrics());
    return StatusPageAsset(path);
  }

  absl::Status Admit(const HttpRequest& request) const {
    if (options_.needs_client_certificate && !request.client_certified) {
      return absl::PermissionDeniedError("admin calls need a client certificate");
    }
    const absl::string_view host = FindHeader(request.headers, "Host").value_or("");
    if (IsFromAnotherSite(request.headers, host)) {
      return absl::PermissionDeniedError("another site's page may not make admin calls");
    }
    REPRISE_RETURN_IF_ERROR(api_.Admit(request.headers, options_.on_loopback));
    // A site can point its own name at 127.0.0.1, and so pass as the same origin. It has no token.
    if (!api_.has_token() && !IsLoopbackHost(WithoutPort(host))) {
      return absl::PermissionDeniedError(
          "without --admin-token, the Host of an admin call must be localhost or a loopback "
          "address");
    }
    return absl::OkStatus();
  }

  const AdminPortOptions options_;
  AdminApi& api_;
};

}  // namespace

std::unique_ptr<Handler> NewAdminPort(AdminPortOptions options, AdminApi& api) {
  return std::make_unique<AdminPort>(std::move(options), api);
}

}  // namespace reprise::server
