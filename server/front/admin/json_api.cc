#include "server/front/admin/json_api.h"

#include <curl/curl.h>

#include <algorithm>
#include <array>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "cli/settings/spelling.h"
#include "core/base/status.h"
#include "proto/json.h"
#include "server/front/admin/admin_api.h"
#include "server/net/send_error.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"

namespace reprise::server {
namespace {

using google::protobuf::Message;

// A request's fields, as a path and a query string give them.
using Parameters = std::vector<std::pair<std::string, std::string>>;

std::string DecodeQueryPart(absl::string_view text) {
  const std::string spaced = absl::StrReplaceAll(text, {{"+", " "}});
  int length = 0;
  const std::unique_ptr<char, decltype(&curl_free)> decoded(
      curl_easy_unescape(nullptr, spaced.c_str(), 0, &length), curl_free);
  return decoded == nullptr ? spaced : std::string(decoded.get(), length);
}

Parameters ParseQuery(absl::string_view query) {
  Parameters parameters;
  for (const absl::string_view part : absl::StrSplit(query, '&', absl::SkipEmpty())) {
    const std::pair<absl::string_view, absl::string_view> pair =
        absl::StrSplit(part, absl::MaxSplits('=', 1));
    parameters.emplace_back(DecodeQueryPart(pair.first), DecodeQueryPart(pair.second));
  }
  return parameters;
}

// A parameter names a field of the request, or of its selector.
absl::Status SetParameter(const std::string& name, const std::string& value, Message& request) {
  Message* target = &request;
  const auto* selector = request.GetDescriptor()->FindFieldByName("selector");
  if (selector != nullptr && selector->message_type()->FindFieldByName(name) != nullptr) {
    target = request.GetReflection()->MutableMessage(&request, selector);
  }
  if (target->GetDescriptor()->FindFieldByName(name) == nullptr) {
    return InvalidField(name, "is not a parameter of this call");
  }
  // Protobuf reads a number from a JSON string too, so one form serves every type.
  std::string json;
  JsonObjectWriter object(json);
  object.Text(name, value);
  object.Close();
  const std::unique_ptr<Message> field(target->New());
  if (!IsUtf8(value) || !FromJson(json, *field).ok()) return InvalidField(name, "has a bad value");
  target->MergeFrom(*field);
  return absl::OkStatus();
}

absl::Status ReadBody(const std::string& body, Message& request) {
  if (absl::StripAsciiWhitespace(body).empty()) return absl::OkStatus();
  // Protobuf's own parser takes more than JSON, and its errors are harder to read.
  if (const auto document = JsonDocument::Parse(body); !document.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("the body ", document.status().message()));
  }
  return WithContext(FromJson(body, request), "the body");
}

// `request` may also be a client's own body, which seldom fits ChatRequest.
absl::Status ReadBody(const std::string& body, v1::ExplainRequest& request) {
  absl::Status typed = ReadBody(body, static_cast<Message&>(request));
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(body);
  if (typed.ok() || !document.ok()) return typed;
  const JsonValue& given = document->root()["request"];
  if (!given.is(JsonType::kObject) || given["controls"].present()) return typed;
  std::string json;
  JsonObjectWriter object(json);
  for (const JsonValue& member : document->root()) {
    if (member.key != "request") object.Copy(member);
  }
  object.Text("request_json", given.raw);
  object.Close();
  request.Clear();
  return ReadBody(json, static_cast<Message&>(request));
}

template <typename Request, typename Response>
absl::StatusOr<std::string> Invoke(absl::StatusOr<Response> (AdminApi::*method)(const Request&),
                                   AdminApi& api, const Parameters& parameters,
                                   const std::string& body) {
  Request request;
  REPRISE_RETURN_IF_ERROR(ReadBody(body, request));
  for (const auto& [name, value] : parameters) {
    REPRISE_RETURN_IF_ERROR(SetParameter(name, value, request));
  }
  REPRISE_ASSIGN_OR_RETURN(const Response response, (api.*method)(request));
  return ToJson(response);
}

template <auto kMethod>
absl::StatusOr<std::string> Calls(AdminApi& api, const Parameters& parameters,
                                  const std::string& body) {
  return Invoke(kMethod, api, parameters, body);
}

struct Route {
  absl::string_view method;
  absl::string_view path;  // One that ends in "/" is followed by the field `id`.
  absl::StatusOr<std::string> (*call)(AdminApi&, const Parameters&, const std::string&);
};

constexpr std::array kRoutes = {
    Route{"GET", "stats", Calls<&AdminApi::GetStats>},
    Route{"GET", "history", Calls<&AdminApi::GetHistory>},
    Route{"GET", "entries", Calls<&AdminApi::ListEntries>},
    Route{"GET", "entries/", Calls<&AdminApi::GetEntry>},
    Route{"GET", "hits", Calls<&AdminApi::ListHits>},
    Route{"GET", "diagnosis", Calls<&AdminApi::Diagnose>},
    Route{"GET", "review-sample", Calls<&AdminApi::GetReviewSample>},
    Route{"GET", "export", Calls<&AdminApi::Export>},
    Route{"POST", "explain", Calls<&AdminApi::Explain>},
    Route{"POST", "feedback", Calls<&AdminApi::Feedback>},
    Route{"POST", "review", Calls<&AdminApi::Review>},
    Route{"POST", "purge", Calls<&AdminApi::Purge>},
    Route{"POST", "load", Calls<&AdminApi::Load>},
    Route{"POST", "import", Calls<&AdminApi::Import>},
};

absl::Status NoSuchCall(absl::string_view path) {
  std::vector<std::string> paths;
  paths.reserve(kRoutes.size());
  for (const Route& route : kRoutes) paths.emplace_back(route.path);
  return absl::NotFoundError(
      absl::StrCat("no admin call is named ", path, cli::DidYouMean(path, paths)));
}

int HttpStatusFor(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kInvalidArgument:
    case absl::StatusCode::kFailedPrecondition:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kResourceExhausted:
    case absl::StatusCode::kUnavailable:
    case absl::StatusCode::kDeadlineExceeded:
      return 503;
    default:
      return 500;
  }
}

// What is sent holds prompts: no cache may keep it, and no browser may take it for a page.
Headers PrivateHeaders() {
  return {{"Cache-Control", "no-store"}, {"X-Content-Type-Options", "nosniff"}};
}

void SendResult(ResponseSink& sink, const absl::StatusOr<std::string>& json) {
  if (!json.ok()) return SendAdminError(sink, json.status());
  Headers headers = PrivateHeaders();
  headers.emplace_back("Content-Type", "application/json");
  sink.OnWhole({.headers = std::move(headers)}, *json + "\n");
}

}  // namespace

void ServeJsonApi(AdminApi& api, HttpRequest request, const std::shared_ptr<ResponseSink>& sink) {
  const auto [path, query] = std::pair<std::string, std::string>(
      absl::StrSplit(absl::StripPrefix(request.target, kAdminPrefix), absl::MaxSplits('?', 1)));
  const size_t slash = path.find('/');
  const std::string name = slash == std::string::npos ? path : path.substr(0, slash + 1);
  const auto* const route = std::ranges::find(kRoutes, absl::string_view(name), &Route::path);
  if (route == kRoutes.end()) return SendAdminError(*sink, NoSuchCall(path));
  if (request.method != route->method) {
    return SendError(*sink, {.status = 405, .message = absl::StrCat("use ", route->method)},
                     {{"Allow", std::string(route->method)}});
  }
  Parameters parameters = ParseQuery(query);
  if (route->method == "POST" && !parameters.empty()) {
    return SendAdminError(*sink, InvalidField(parameters[0].first, "belongs in the JSON body"));
  }
  if (slash != std::string::npos) parameters.emplace_back("id", path.substr(slash + 1));
  const absl::Status submitted = api.Submit(
      [&api, route, sink, parameters = std::move(parameters), body = std::move(request.body)] {
        SendResult(*sink, route->call(api, parameters, body));
      });
  if (!submitted.ok()) SendAdminError(*sink, submitted);
}

void SendAdminError(ResponseSink& sink, const absl::Status& error) {
  Headers headers = PrivateHeaders();
  if (absl::IsUnauthenticated(error)) headers.emplace_back("WWW-Authenticate", "Bearer");
  SendError(sink,
            {.status = HttpStatusFor(error.code()),
             .message = std::string(error.message()),
             .code = absl::AsciiStrToLower(absl::StatusCodeToString(error.code())),
             .param = FieldAtFault(error)},
            std::move(headers));
}

}  // namespace reprise::server
