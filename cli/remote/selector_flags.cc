#include "cli/remote/selector_flags.h"

#include <string>
#include <utility>

#include "cli/settings/values.h"
#include "core/base/status.h"

namespace reprise::cli {

void DeclareSelector(Flags& flags, v1::Selector& selector) {
  flags.CommandLineOnly();
  flags.Section("Conditions (all must hold)");
  const auto condition = [&](absl::string_view name, absl::string_view kind,
                             std::string* (v1::Selector::*field)(), absl::string_view help) {
    // The last value would win, which is not what `--tag a --tag b` looks like.
    auto parse = [&selector, field, given = false](absl::string_view text) mutable -> absl::Status {
      if (std::exchange(given, true)) return absl::InvalidArgumentError("may be given only once");
      REPRISE_ASSIGN_OR_RETURN(*(selector.*field)(), ParseUtf8(text));
      return absl::OkStatus();
    };
    flags.Custom(name, kind, "", parse, help);
  };
  condition("id", "ID", &v1::Selector::mutable_entry_id, "This entry");
  condition("tenant", "NAME", &v1::Selector::mutable_tenant, "This named tenant's");
  condition("tenant-id", "ID", &v1::Selector::mutable_tenant_id,
            "This tenant's, by the id that `show` gives");
  condition("namespace", "NAME", &v1::Selector::mutable_namespace_, "In this namespace");
  condition("tag", "TAG", &v1::Selector::mutable_tag, "With this tag");
  condition("similar-to", "TEXT", &v1::Selector::mutable_similar_to, "With a prompt like this one");
  flags.Custom(
      "min-similarity", "COSINE", "0.9",
      [&selector](absl::string_view text) -> absl::Status {
        REPRISE_ASSIGN_OR_RETURN(const double cosine, ParseNumber(text, 0, 1));
        selector.set_min_similarity(static_cast<float>(cosine));
        return absl::OkStatus();
      },
      "How like it, for --similar-to");
  condition("answer-contains", "TEXT", &v1::Selector::mutable_answer_contains,
            "With this text in its answer");
  flags.Custom(
      "pinned", "true|false", "",
      [&selector](absl::string_view text) -> absl::Status {
        REPRISE_ASSIGN_OR_RETURN(const bool pinned, ParseBool(text));
        selector.set_pinned(pinned);
        return absl::OkStatus();
      },
      "Pinned by `import --pin`, or not");
}

}  // namespace reprise::cli
