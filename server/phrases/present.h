#pragma once

#include <cstdint>

#include "absl/strings/string_view.h"

namespace reprise::server {

// How soon the answer to a question goes out of date.
enum class Topicality : uint8_t {
  kLasting,
  kPresent,  // The weather, market prices, scores and the news. Not a shop's own prices.
  kClock,    // The time or the date.
};

// Reads only the end of a long text, where its question would be.
Topicality TopicalityOf(absl::string_view question);

}  // namespace reprise::server
