#pragma once

#include <cstdint>

#include "core/engine/engine.h"
#include "server/tenancy/credential_ledger.h"

namespace reprise::server {

// What a lookup that served nothing hands to the steps that ask the upstream.
struct Miss {
  enum class Cause : uint8_t {
    kNoAnswer,         // The engine offered none. That includes an audit.
    kFreshWanted,      // The caller's controls rule out what is held.
    kCredentialCheck,  // The upstream must accept the caller before it gets hits.
    kUnusableAnswer,   // What is held cannot be replayed to this request.
  };

  Lookup lookup;
  Cause cause = Cause::kNoAnswer;
  CredentialStatus credential = CredentialStatus::kTrusted;

  bool wants_fresh() const { return cause == Cause::kFreshWanted; }
};

}  // namespace reprise::server
