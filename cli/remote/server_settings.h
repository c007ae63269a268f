// How the verbs that call a running proxy find it.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "reprise/admin_client.h"
#include "reprise/client.h"

namespace reprise::cli {

class ServerSettings {
 public:
  // --server, --timeout and the TLS settings, under a heading of their own.
  void Declare(Flags& flags);
  // Call one or both after Declare.
  void DeclareApiKey(Flags& flags);
  void DeclareAdminToken(Flags& flags);

  const std::string& api_key() const { return api_key_; }

  // These fail only on a bad file. An unreachable server fails the first call.
  absl::StatusOr<Client> OpenChat() const;
  absl::StatusOr<AdminClient> OpenAdmin() const;

 private:
  absl::StatusOr<ClientOptions> Options(const std::string& credential) const;

  std::string server_ = ClientOptions().server;
  absl::Duration timeout_ = absl::FromChrono(ClientOptions().timeout);
  bool tls_ = false;
  std::string ca_file_;
  std::string cert_file_;
  std::string key_file_;
  std::string api_key_;
  std::string admin_token_;
};

}  // namespace reprise::cli
