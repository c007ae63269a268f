// The rule for every format that streams: a hit gives a client what the miss gave it, or the answer
// is not replayed in that form. To put a format under it, implement FormatSampler and write
//
//   INSTANTIATE_TEST_SUITE_P(Name, ReplaySuite, testing::Values(&kSampler));
#pragma once

#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <random>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "server/wire/wire_format.h"

namespace reprise::server {

using Random = std::mt19937_64;

// One answer, as an upstream would send it in each form.
struct AnswerSample {
  std::string plain;
  std::string stream;
  // Whether it holds only what the format is meant to understand, and so must replay in both forms.
  bool ordinary = true;
};

struct NamedEvent {
  std::string name;  // Empty for none.
  std::string data;
};

// Plays both the upstream and the client. It must share no code with the format.
class FormatSampler {
 public:
  virtual ~FormatSampler() = default;

  virtual const WireFormat& format() const = 0;
  virtual std::string Request(bool stream) const = 0;
  // A whole answer that is fit to store, with its stream cut into events at random.
  virtual AnswerSample Sample(Random& random) const = 0;

  // All that clients can tell from a response, but for the ids that a replay renews. These fail
  // the test on anything that a client would refuse.
  virtual nlohmann::json ReadPlain(const std::string& body) const = 0;
  virtual nlohmann::json ReadStream(const std::vector<NamedEvent>& events) const = 0;
};

class ReplaySuite : public testing::TestWithParam<const FormatSampler*> {};

// From 0 to `bound` - 1.
inline size_t Below(Random& random, size_t bound) { return random() % bound; }

// Words that are hard on JSON and on events: quotes, line breaks and wide characters. Never blank.
std::string RandomText(Random& random);

// `text` in one or more pieces, cut between characters.
std::vector<std::string> RandomPieces(Random& random, const std::string& text);

// The events as a stream, with line endings and comments chosen at random.
std::string RandomFraming(Random& random, const std::vector<NamedEvent>& events);

}  // namespace reprise::server
