// What may stand in a header, and which headers stop at a transport.
#pragma once

#include "absl/strings/string_view.h"
#include "server/net/handler.h"

namespace reprise::server {

// Whether `text` can be a method or a header's name.
bool IsToken(absl::string_view text);

// Whether a header's value can hold `byte`: anything but a control character other than tab.
constexpr bool IsHeaderValueByte(char byte) {
  return (static_cast<unsigned char>(byte) >= ' ' && byte != '\x7f') || byte == '\t';
}

// Whether the header describes one connection, or one message's framing on it.
bool IsHopByHop(absl::string_view name);

// Removes those, and any others that a Connection header names.
void StripHopByHop(Headers& headers);

}  // namespace reprise::server
