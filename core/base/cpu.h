#pragma once

namespace reprise {

// How many processors this process can keep busy: its affinity mask, cut to its container's CPU
// limit. At least 1.
int AvailableCpus();

}  // namespace reprise
