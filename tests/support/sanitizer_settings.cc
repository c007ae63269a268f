// Linked into every program of a sanitizer build.
#include <cstdlib>

// The sanitizers' runtimes call these on start.
extern "C" {

const char* __asan_default_options() {
  return "detect_stack_use_after_return=1:check_initialization_order=1:strict_init_order=1";
}

const char* __ubsan_default_options() { return "print_stacktrace=1"; }

// Looking through every address that has been excused would take quadratic time.
const char* __tsan_default_options() {
  return "second_deadlock_stack=1:suppress_equal_addresses=0";
}

// OpenVINO, TBB and RE2 are not instrumented, so the order that their threads keep cannot be seen.
const char* __tsan_default_suppressions() { return "race:libopenvino\nrace:libtbb\nrace:libre2\n"; }

}  // extern "C"

namespace {

// Otherwise TBB, under OpenVINO, loads its helpers with RTLD_DEEPBIND, which sanitizers refuse.
[[gnu::constructor]] void PrepareTbb() { setenv("TBB_ENABLE_SANITIZERS", "1", /*replace=*/1); }

}  // namespace
