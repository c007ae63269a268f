#pragma once

#include "cli/settings/flags.h"
#include "reprise/v1/admin.pb.h"

namespace reprise::cli {

// --id, --tenant, --tenant-id, --namespace, --tag, --similar-to and --min-similarity. Declare these
// last: they and all that follow come from the command line only, so that a variable meant for
// another verb can never choose what is purged.
void DeclareSelector(Flags& flags, v1::Selector& selector);

}  // namespace reprise::cli
