#pragma once

namespace reprise {

// How many processors this process can keep busy: its affinity mask, cut to its container's CPU
// limit. At least 1.
int AvailableCpus();

// From now on the calling thread gives way to the others, as far as the system allows. It still
// gets a tenth of a processor that another keeps busy.
void MoveThisThreadToBackground();

}  // namespace reprise
