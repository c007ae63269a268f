#include "server/front/admin/status_page.h"

#include <string>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "server/front/admin/status_page/files.h"

namespace reprise::server {
namespace {

// The page shows strangers' prompts to an operator who can purge the cache. So it may load nothing
// from elsewhere, may not be framed, and the browser refuses to turn any string into markup.
constexpr char kContentSecurityPolicy[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

std::string ContentType(absl::string_view name) {
  if (absl::EndsWith(name, ".css")) return "text/css; charset=utf-8";
  if (absl::EndsWith(name, ".js")) return "text/javascript; charset=utf-8";
  if (absl::EndsWith(name, ".svg")) return "image/svg+xml";
  return "text/html; charset=utf-8";
}

}  // namespace

std::optional<HttpResponse> StatusPageAsset(absl::string_view path) {
  absl::string_view name = path;
  if (path == "/") {
    name = "index.html";
  } else if (!absl::ConsumePrefix(&name, "/assets/") || name == "index.html") {
    return std::nullopt;
  }
  const std::optional<absl::string_view> content = StatusPageFile(name);
  if (!content) return std::nullopt;
  return HttpResponse{.head = {.headers = {{"Content-Type", ContentType(name)},
                                           {"Content-Security-Policy", kContentSecurityPolicy},
                                           {"X-Content-Type-Options", "nosniff"},
                                           {"Referrer-Policy", "no-referrer"},
                                           {"Cache-Control", "no-cache"}}},
                      .body = std::string(*content)};
}

}  // namespace reprise::server
