// Reads a response, and lays out its stored form.
//
// That form is the response itself, minified, with what its caller had set taken out of the echoed
// fields. Line breaks, which no JSON string can hold, mark all that a replay must change, so that a
// hit parses nothing:
//
//   {"id":"resp_1"
//   ,"metadata":{}                    a line for each echoed field
//   ,"object":"response",...,"output":[
//   {"id":"rs_1","type":"reasoning",...},      a line for each item
//   {"id":"msg_1","type":"message",...}
//   ]}
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/parsed.h"

namespace reprise::server::responses {

absl::StatusOr<ParsedAnswer> ReadResponse(absl::string_view json, const ParsedRequest& request);

// As WireFormat::WriteAnswer.
std::string ResponseOfText(absl::string_view model, absl::string_view text, int64_t created);

}  // namespace reprise::server::responses
