// --check-model: a cheap model that says whether a doubtful answer will do.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "core/base/clock.h"
#include "core/base/telemetry.h"
#include "core/engine/checker.h"
#include "core/types/types.h"
#include "server/net/handler.h"
#include "server/risk/yes_no_model.h"
#include "server/tenancy/tenancy_options.h"

namespace reprise::server {

struct CheckOptions {
  YesNoOptions asking = {.timeout = absl::Seconds(2)};
  std::string url;      // Empty means the upstream.
  std::string ca_file;  // For `url`.
  std::string key;
  double error = 0.05;  // The assumed share of its verdicts that are wrong, either way.

  bool enabled() const { return !asking.model.empty(); }
};

// Opens a section of --help.
void Declare(cli::Flags& flags, CheckOptions& options);

enum class CheckResult : uint8_t {
  kRight,    // The model found that the held answer would do.
  kWrong,    // It found that it would not.
  kFailed,   // It was asked, and gave no verdict in time.
  kSkipped,  // It was not asked: its day's tokens are spent, or it has been failing.
};
inline constexpr std::array kCheckResultNames = {"right", "wrong", "failed", "skipped"};

struct CheckStats {
  std::array<int64_t, kCheckResultNames.size()> results{};  // By CheckResult.
  Amount spent;
};

class ModelChecker : public Checker {
 public:
  // All that these refer to must outlive the checker.
  struct Parts {
    Handler& upstream;
    Handler* operators_upstream;  // The same with the operator's key; null if there is none.
    const TenancyOptions& prices;
    const Clock& clock;
    Telemetry& telemetry;
  };

  // Null if the options name no model.
  static absl::StatusOr<std::unique_ptr<ModelChecker>> Open(const CheckOptions& options,
                                                            const Parts& parts);

  virtual CheckStats Stats() const = 0;
};

}  // namespace reprise::server
