// Blocking downloads, for start-up. They follow redirects, and use the environment's proxy.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace reprise::server {

struct RemoteFile {
  int64_t status = 0;
  // By lower-case name. Where the responses along a chain of redirects disagree, the first counts.
  absl::flat_hash_map<std::string, std::string> headers;
};

// Sends HEAD. Any HTTP status is a result, and only the lack of one is an error.
absl::StatusOr<RemoteFile> Inspect(const std::string& url);

// Adds to `path` the bytes that it still lacks, and logs the progress under `name`. What has
// arrived is kept on failure. A pending SIGINT or SIGTERM cancels it, even if they are blocked.
absl::Status ResumeDownload(const std::string& url, const std::filesystem::path& path,
                            const std::string& name);

}  // namespace reprise::server
