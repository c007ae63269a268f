#include "core/base/cpu.h"

#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <optional>

namespace reprise {
namespace {

// Both versions of cgroups give a quota and a period, and "max" or -1 for no limit.
std::optional<double> ContainerLimit() {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream("/sys/fs/cgroup/cpu.max") >> quota >> period)) {
    std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_quota_us") >> quota;
    std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_period_us") >> period;
  }
  if (quota <= 0 || period <= 0) return std::nullopt;
  return quota / period;
}

}  // namespace

int AvailableCpus() {
  cpu_set_t mask;
  int cpus = sched_getaffinity(0, sizeof(mask), &mask) == 0 ? CPU_COUNT(&mask) : 1;
  if (const auto limit = ContainerLimit()) {
    cpus = std::min(cpus, static_cast<int>(std::ceil(*limit)));
  }
  return std::max(cpus, 1);
}

// Niceness alone lets a thread finish its time slice, a few milliseconds, while a request waits.
// Since Linux 6.12, a thread that wakes interrupts one whose slice is longer than its own.
void MoveThisThreadToBackground() {
  struct {  // The kernel's sched_attr, whose header clashes with the C library's.
    uint32_t size = sizeof(*this);
    uint32_t policy = SCHED_BATCH;
    uint64_t flags = 0;
    int32_t niceness = 10;
    uint32_t priority = 0;
    uint64_t slice_nanoseconds = 5'000'000;
    uint64_t deadline = 0;
    uint64_t period = 0;
  } attributes;
  if (syscall(SYS_sched_setattr, /*this thread*/ 0, &attributes, /*flags*/ 0) != 0) {
    setpriority(PRIO_PROCESS, gettid(), attributes.niceness);  // Some sandboxes have only this.
  }
}

}  // namespace reprise
