#include "server/upstream/base_url.h"

#include <curl/curl.h>

#include <algorithm>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "server/net/address.h"

namespace reprise::server {
namespace {

// Each server on the way may decode a path once.
constexpr int kDecodings = 3;

// Empty if the URL has no such part.
std::string Part(CURLU* url, CURLUPart part) {
  char* text = nullptr;
  curl_url_get(url, part, &text, 0);
  const std::unique_ptr<char, decltype(&curl_free)> owner(text, curl_free);
  return text == nullptr ? "" : text;
}

bool IsTargetByte(char byte) { return !absl::ascii_iscntrl(byte) && byte != ' ' && byte != '#'; }

// Servers differ on whether an escaped dot is a dot, and on what ends a segment. This takes the
// widest view.
bool Climbs(absl::string_view path) {
  std::string decoded = absl::AsciiStrToLower(path);
  for (int i = 0; i < kDecodings; ++i) {
    absl::StrReplaceAll({{"%2e", "."}, {"%2f", "/"}, {"%5c", "/"}, {"%3b", ";"}, {"%25", "%"}},
                        &decoded);
  }
  const auto segments = absl::StrSplit(decoded, absl::ByAnyChar("/\\;"));
  return std::find(segments.begin(), segments.end(), "..") != segments.end();
}

}  // namespace

absl::StatusOr<BaseUrl> BaseUrl::Parse(const std::string& text) {
  const std::unique_ptr<CURLU, decltype(&curl_url_cleanup)> url(curl_url(), curl_url_cleanup);
  if (!absl::StartsWithIgnoreCase(text, "http://") &&
      !absl::StartsWithIgnoreCase(text, "https://")) {
    return absl::InvalidArgumentError(
        "the URL must start with http:// or https://, as in https://api.openai.com/v1");
  }
  if (const CURLUcode error = curl_url_set(url.get(), CURLUPART_URL, text.c_str(), 0)) {
    return absl::InvalidArgumentError(
        absl::StrCat("the URL is malformed: ", curl_url_strerror(error)));
  }
  for (const CURLUPart part : {CURLUPART_USER, CURLUPART_PASSWORD, CURLUPART_FRAGMENT}) {
    if (!Part(url.get(), part).empty()) {
      return absl::InvalidArgumentError("the URL cannot hold a user name, password or #fragment");
    }
  }
  const std::string scheme = Part(url.get(), CURLUPART_SCHEME);
  const std::string host = Part(url.get(), CURLUPART_HOST);
  const std::string port = Part(url.get(), CURLUPART_PORT);
  BaseUrl base;
  base.origin_ = absl::StrCat(scheme, "://", host, port.empty() ? "" : ":", port);
  base.path_ = Part(url.get(), CURLUPART_PATH);
  while (base.path_.ends_with('/')) base.path_.pop_back();
  base.query_ = Part(url.get(), CURLUPART_QUERY);
  base.loopback_ = IsLoopbackHost(host);
  base.tls_ = scheme == "https";
  return base;
}

absl::StatusOr<std::string> BaseUrl::Resolve(absl::string_view target) const {
  const absl::string_view path = target.substr(0, target.find('?'));
  if (!absl::StartsWith(target, "/") || !std::ranges::all_of(target, IsTargetByte) ||
      Climbs(path)) {
    return absl::InvalidArgumentError(
        "the request's target must be a path with no \"..\", space or \"#\" in it");
  }
  std::string url = origin_;
  const bool has_query = path.size() < target.size();
  if (path == "/v1" || absl::StartsWith(path, "/v1/")) {
    absl::StrAppend(&url, path_, absl::StripPrefix(target, "/v1"));
  } else {
    absl::StrAppend(&url, target);
  }
  if (!query_.empty()) absl::StrAppend(&url, has_query ? "&" : "?", query_);
  return url;
}

}  // namespace reprise::server
