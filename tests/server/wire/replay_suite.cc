#include "tests/server/wire/replay_suite.h"

#include <array>
#include <memory>
#include <optional>

#include "absl/strings/str_cat.h"
#include "server/wire/sse.h"
#include "tests/support/status_matchers.h"

namespace reprise::server {
namespace {

constexpr int kSeeds = 200;
constexpr size_t kRoomy = 1 << 20;

std::vector<NamedEvent> EventsOf(absl::string_view stream) {
  std::vector<NamedEvent> events;
  const auto keep = [&events](const SseEvent& event) {
    if (!event.data.empty()) events.push_back({std::string(event.name), std::string(event.data)});
  };
  SseParser parser;
  EXPECT_THAT(parser.Feed(stream, keep), IsOk());
  parser.Finish(keep);
  return events;
}

// One seed's answer, and the steps that the proxy takes with it.
class Trial {
 public:
  Trial(const FormatSampler& sampler, int seed)
      : sampler_(sampler),
        format_(sampler.format()),
        random_(seed),
        sample_(sampler.Sample(random_)),
        trace_(__FILE__, __LINE__, absl::StrCat("seed ", seed, ", of\n", sample_.stream)) {}

  const AnswerSample& sample() const { return sample_; }

  ParsedRequest Request(bool stream) const {
    return Must(format_.ReadRequest(sampler_.Request(stream), format_.traits().path, {}));
  }

  // The stream reaches the collector in pieces that are cut at any byte.
  ParsedAnswer Collect() {
    const std::unique_ptr<StreamCollector> collector = format_.NewCollector(kRoomy);
    bool ended = false;
    const auto add = [&](const SseEvent& event) {
      ended = ended || collector->Add(event) == EventKind::kLast;
    };
    SseParser parser;
    for (absl::string_view rest = sample_.stream; !rest.empty();) {
      const absl::string_view piece = rest.substr(0, 1 + Below(random_, 200));
      EXPECT_THAT(parser.Feed(piece, add), IsOk());
      rest.remove_prefix(piece.size());
    }
    parser.Finish(add);
    EXPECT_TRUE(ended && collector->finished());
    EXPECT_EQ(collector->state(), StreamState::kSound);
    return Must(collector->Collected(Request(/*stream=*/true)));
  }

  ParsedAnswer Read(absl::string_view body) const {
    return Must(format_.ReadAnswer(body, Request(/*stream=*/false)));
  }

  void ExpectFaithfulHits(const ParsedAnswer& answer) const {
    EXPECT_EQ(answer.flaw, "");
    EXPECT_TRUE(!sample_.ordinary || answer.replay_form == ReplayForm::kEither);
    if (answer.replay_form != ReplayForm::kStreamOnly) {
      const std::string hit = Must(format_.Replay(answer.body, Request(/*stream=*/false)));
      EXPECT_EQ(sampler_.ReadPlain(hit), sampler_.ReadPlain(sample_.plain));
    }
    if (answer.replay_form != ReplayForm::kPlainOnly) {
      ExpectLikeTheStream(Must(format_.Replay(answer.body, Request(/*stream=*/true))));
    }
  }

  void ExpectLikeTheStream(absl::string_view stream) const {
    EXPECT_EQ(sampler_.ReadStream(EventsOf(stream)), sampler_.ReadStream(EventsOf(sample_.stream)))
        << stream;
  }

 private:
  const FormatSampler& sampler_;
  const WireFormat& format_;
  Random random_;
  const AnswerSample sample_;
  const testing::ScopedTrace trace_;
};

TEST_P(ReplaySuite, AStreamReplaysAsItCame) {
  for (int seed = 0; seed < kSeeds && !HasFailure(); ++seed) {
    Trial trial(*GetParam(), seed);
    const ParsedAnswer answer = trial.Collect();
    EXPECT_NE(answer.replay_form, ReplayForm::kPlainOnly);
    trial.ExpectFaithfulHits(answer);
  }
}

TEST_P(ReplaySuite, APlainAnswerReplaysAsItCame) {
  for (int seed = 0; seed < kSeeds && !HasFailure(); ++seed) {
    const Trial trial(*GetParam(), seed);
    ParsedAnswer answer = trial.Read(trial.sample().plain);
    EXPECT_NE(answer.replay_form, ReplayForm::kStreamOnly);
    // No miss has shown how this upstream would stream what is not ordinary.
    if (!trial.sample().ordinary) answer.replay_form = ReplayForm::kPlainOnly;
    trial.ExpectFaithfulHits(answer);
  }
}

// The request log holds stored forms, and `warm` loads them.
TEST_P(ReplaySuite, TheStoredFormCanBeLoadedAgain) {
  for (int seed = 0; seed < kSeeds && !HasFailure(); ++seed) {
    Trial trial(*GetParam(), seed);
    const ParsedAnswer first = trial.Collect();
    const ParsedAnswer again = trial.Read(first.body);
    EXPECT_EQ(again.text, first.text);
    EXPECT_EQ(again.exact_only, first.exact_only);
    EXPECT_EQ(again.replay_form, first.replay_form);
    EXPECT_EQ(again.usage.output_tokens, first.usage.output_tokens);
    trial.ExpectFaithfulHits(again);
  }
}

TEST_P(ReplaySuite, ACallerWhoSharesAStreamReadsTheSame) {
  for (int seed = 0; seed < kSeeds && !HasFailure(); ++seed) {
    const Trial trial(*GetParam(), seed);
    const std::unique_ptr<StreamEditor> editor =
        GetParam()->format().NewEditor({.fresh_ids = true});
    ASSERT_NE(editor, nullptr);
    std::string shared;
    const auto edit = [&](const SseEvent& event) { shared += editor->Edit(event.raw); };
    SseParser parser;
    EXPECT_THAT(parser.Feed(trial.sample().stream, edit), IsOk());
    parser.Finish(edit);
    trial.ExpectLikeTheStream(shared);
  }
}

}  // namespace

std::string RandomText(Random& random) {
  constexpr std::array kWords = {"ha",      "ha",     " ",  "\n",   "\r\n\r\n",
                                 "\"id\":", "\\",     "é",  "世界", "\U0001F600",
                                 "data: ",  "[DONE]", "\t", "7.5"};
  std::string text = "So";
  for (size_t words = Below(random, 12); words > 0; --words) {
    text += kWords[Below(random, kWords.size())];
  }
  return text;
}

std::vector<std::string> RandomPieces(Random& random, const std::string& text) {
  const size_t usual_length = 1 + Below(random, 8);
  std::vector<std::string> pieces(1);
  for (const char byte : text) {
    const bool starts_character = (byte & 0xC0) != 0x80;
    if (starts_character && Below(random, usual_length) == 0) pieces.emplace_back();
    pieces.back() += byte;
  }
  return pieces;
}

std::string RandomFraming(Random& random, const std::vector<NamedEvent>& events) {
  const char* end = std::array{"\n", "\r\n", "\r"}[Below(random, 3)];
  const char* space = Below(random, 2) == 0 ? " " : "";
  std::string stream;
  for (const auto& [name, data] : events) {
    if (Below(random, 10) == 0) absl::StrAppend(&stream, ": still here", end, end);
    if (!name.empty()) absl::StrAppend(&stream, "event:", space, name, end);
    absl::StrAppend(&stream, "data:", space, data, end, end);
  }
  return stream;
}

}  // namespace reprise::server
