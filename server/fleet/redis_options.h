#pragma once

#include <string>

namespace reprise::server {

struct RedisOptions {
  std::string url;       // redis[s]://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]
  std::string password;  // Overrides the URL's.
  // PEM files, for rediss. Without `ca_file`, the system's authorities are trusted.
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
};

}  // namespace reprise::server
