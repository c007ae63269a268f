#include <nlohmann/json.hpp>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/base/status.h"
#include "server/embed/embedding_service.h"
#include "server/net/fetch.h"
#include "server/upstream/http_upstream.h"
#include "server/wire/target.h"

namespace reprise::server {
namespace {

using Json = nlohmann::json;

constexpr size_t kMaxReplyBytes = size_t{1} << 20;

absl::Status CheckStatus(int status) {
  if (status == 200) return absl::OkStatus();
  const std::string message = absl::StrCat("it answered HTTP ", status);
  if (status == 400 || status == 413 || status == 422) return absl::InvalidArgumentError(message);
  if (status == 401 || status == 403) {
    return absl::UnauthenticatedError(absl::StrCat(message, "; check --embedder-key"));
  }
  return absl::UnavailableError(message);
}

absl::StatusOr<EmbeddingService::Reply> ParseReply(const std::string& body) {
  absl::Status malformed = absl::InternalError("its reply does not hold one list of numbers");
  try {
    const Json json = Json::parse(body);
    const Json& data = json.at("data");
    if (data.size() != 1) return malformed;
    EmbeddingService::Reply reply;
    data.at(0).at("embedding").get_to(reply.values);
    if (json.contains("model") && json["model"].is_string()) json["model"].get_to(reply.model);
    return reply;
  } catch (const Json::exception&) {
    return malformed;
  }
}

class OpenAiService final : public EmbeddingService {
 public:
  OpenAiService(std::unique_ptr<Handler> server, const EmbedderOptions& options)
      : server_(std::move(server)), model_(options.model) {
    if (!options.key.empty()) headers_.emplace_back("Authorization", "Bearer " + options.key);
  }

  absl::StatusOr<Reply> Embed(const std::string& text, absl::Time deadline) const override {
    Json body = {{"input", text}, {"encoding_format", "float"}};
    if (!model_.empty()) body["model"] = model_;
    HttpRequest request = {.target = "/v1/embeddings",
                           .headers = headers_,
                           .body = body.dump(-1, ' ', false, Json::error_handler_t::replace),
                           .deadline = deadline};
    REPRISE_ASSIGN_OR_RETURN(const HttpResponse response,
                             Fetch(*server_, std::move(request), kMaxReplyBytes));
    REPRISE_RETURN_IF_ERROR(CheckStatus(response.head.status));
    return ParseReply(response.body);
  }

 private:
  const std::unique_ptr<Handler> server_;
  const std::string model_;
  Headers headers_ = {{"Content-Type", "application/json"}};
};

}  // namespace

absl::StatusOr<std::unique_ptr<EmbeddingService>> OpenOpenAiService(
    const EmbedderOptions& options) {
  // People paste the endpoint as often as the base URL.
  const absl::string_view url = options.source;
  const absl::string_view path = PathOf(url);
  const std::string base_url = absl::StrCat(
      absl::StripSuffix(absl::StripSuffix(path, "/"), "/embeddings"), url.substr(path.size()));
  REPRISE_ASSIGN_OR_RETURN(auto server,
                           OpenHttpUpstream({.base_url = base_url, .ca_file = options.ca_file}));
  return std::make_unique<OpenAiService>(std::move(server), options);
}

}  // namespace reprise::server
