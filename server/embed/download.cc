#include "server/embed/download.h"

#include <curl/curl.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <memory>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/string_view.h"
#include "core/base/log.h"

namespace reprise::server {
namespace {

constexpr int64_t kConnectSeconds = 30;
constexpr int64_t kSilentSeconds = 120;
constexpr int64_t kMostRedirects = 10;
constexpr int64_t kMegabyte = 1'000'000;
constexpr int64_t kBytesBetweenReports = 50 * kMegabyte;

bool AskedToStop() {
  sigset_t pending;
  return sigpending(&pending) == 0 &&
         (sigismember(&pending, SIGINT) == 1 || sigismember(&pending, SIGTERM) == 1);
}

class Transfer {
 public:
  Transfer(const std::string& url, std::string name, int64_t start)
      : name_(std::move(name)), start_(start), reported_(start) {
    Set(CURLOPT_URL, url.c_str());
    Set(CURLOPT_RESUME_FROM_LARGE, curl_off_t{start});
    Set(CURLOPT_PROTOCOLS_STR, "http,https");
    Set(CURLOPT_USERAGENT, "reprise/" REPRISE_VERSION);
    Set(CURLOPT_FOLLOWLOCATION, 1L);
    Set(CURLOPT_MAXREDIRS, kMostRedirects);
    Set(CURLOPT_NOSIGNAL, 1L);
    Set(CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
    Set(CURLOPT_CONNECTTIMEOUT, kConnectSeconds);
    Set(CURLOPT_LOW_SPEED_LIMIT, 1L);
    Set(CURLOPT_LOW_SPEED_TIME, kSilentSeconds);
    Set(CURLOPT_NOPROGRESS, 0L);
    Set(CURLOPT_XFERINFOFUNCTION, OnProgress);
    Set(CURLOPT_XFERINFODATA, this);
    Set(CURLOPT_HEADERFUNCTION, OnHeader);
    Set(CURLOPT_HEADERDATA, this);
  }
  Transfer(const Transfer&) = delete;
  Transfer& operator=(const Transfer&) = delete;
  ~Transfer() { curl_easy_cleanup(handle_); }

  template <typename Value>
  void Set(CURLoption option, Value value) {
    curl_easy_setopt(handle_, option, value);
  }

  absl::StatusOr<RemoteFile> Run() {
    const CURLcode result = curl_easy_perform(handle_);
    curl_easy_getinfo(handle_, CURLINFO_RESPONSE_CODE, &response_.status);
    switch (result) {
      case CURLE_OK:
        return response_;
      case CURLE_ABORTED_BY_CALLBACK:
        return absl::CancelledError("the download was interrupted");
      case CURLE_RANGE_ERROR:
        return absl::OutOfRangeError("the server cannot resume a download");
      case CURLE_WRITE_ERROR:
        return absl::ResourceExhaustedError("the download cannot be written; is the disk full?");
      case CURLE_HTTP_RETURNED_ERROR:
        return absl::UnavailableError(absl::StrCat("HTTP status ", response_.status));
      default:
        return absl::UnavailableError(curl_easy_strerror(result));
    }
  }

 private:
  static size_t OnHeader(char* data, size_t /*one*/, size_t size, void* self) {
    const std::pair<absl::string_view, absl::string_view> field =
        absl::StrSplit(absl::string_view(data, size), absl::MaxSplits(':', 1));
    static_cast<Transfer*>(self)->response_.headers.try_emplace(
        absl::AsciiStrToLower(field.first), std::string(absl::StripAsciiWhitespace(field.second)));
    return size;
  }

  static int OnProgress(void* self, curl_off_t expected, curl_off_t arrived, curl_off_t /*to_send*/,
                        curl_off_t /*sent*/) {
    static_cast<Transfer*>(self)->Report(arrived, expected);
    return AskedToStop() ? 1 : 0;
  }

  void Report(int64_t arrived, int64_t expected) {
    if (start_ + arrived < reported_ + kBytesBetweenReports) return;
    reported_ = start_ + arrived;
    const std::string of =
        expected > 0 ? absl::StrCat(" of ", (start_ + expected) / kMegabyte) : "";
    Log(LogLevel::kInfo, absl::StrCat(name_, ": ", reported_ / kMegabyte, of, " MB"));
  }

  CURL* const handle_ = curl_easy_init();
  const std::string name_;
  const int64_t start_;
  int64_t reported_;
  RemoteFile response_;
};

// `mode` is fopen's, and the download starts at the end of the opened file.
absl::Status Download(const std::string& url, const std::filesystem::path& path,
                      const std::string& name, const char* mode) {
  const auto close = [](std::FILE* file) { return std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), mode));
  if (file == nullptr) return absl::ErrnoToStatus(errno, path.string());
  Transfer transfer(url, name, std::ftell(file.get()));
  transfer.Set(CURLOPT_FAILONERROR, 1L);
  transfer.Set(CURLOPT_WRITEDATA, file.get());
  absl::Status status = transfer.Run().status();
  if (std::fflush(file.get()) != 0) return absl::ErrnoToStatus(errno, path.string());
  return status;
}

}  // namespace

absl::StatusOr<RemoteFile> Inspect(const std::string& url) {
  Transfer transfer(url, /*name=*/"", /*start=*/0);
  transfer.Set(CURLOPT_NOBODY, 1L);
  return transfer.Run();
}

absl::Status ResumeDownload(const std::string& url, const std::filesystem::path& path,
                            const std::string& name) {
  const absl::Status resumed = Download(url, path, name, "ae");
  return absl::IsOutOfRange(resumed) ? Download(url, path, name, "we") : resumed;
}

}  // namespace reprise::server
