// How the verbs print. All that came from the server goes through cli/settings/terminal.h on its
// way.
#pragma once

#include <string>

#include "absl/strings/string_view.h"
#include "cli/settings/flags.h"
#include "google/protobuf/message.h"
#include "reprise/v1/admin.pb.h"

namespace reprise::cli {

void DeclareJson(Flags& flags, bool& json);

// One line of JSON.
void PrintJson(const google::protobuf::Message& message);

// A label, and its value in a column beside it. Nothing if the value is empty.
void PrintField(absl::string_view label, absl::string_view value);

// The estimate, its standing and the evidence for it, as fields.
void PrintWrongHits(const v1::WrongHits& wrong);

// The start of a text, short enough for a table's last column.
std::string Preview(absl::string_view text);

std::string Percent(double share);
// "1200 input and 300 output tokens, worth 0.0042"
std::string Describe(const v1::Amount& amount);
// In the local time zone.
std::string Describe(const google::protobuf::Timestamp& time);

}  // namespace reprise::cli
