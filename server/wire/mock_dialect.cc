#include "server/wire/mock_dialect.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "server/wire/errors.h"

namespace reprise::server {

absl::StatusOr<int> ReadCount(const JsonValue& request, absl::string_view field, int usual,
                              int most) {
  if (!request[field].present()) return usual;
  const double value = request[field].number().value_or(0);
  if (value < 1 || value > most || value != std::floor(value)) {
    return InvalidField(field, absl::StrCat("must be a whole number from 1 to ", most));
  }
  return static_cast<int>(value);
}

}  // namespace reprise::server
