// A wire format that shares nothing with the real ones, to show that the proxy needs none of them.
//
//   request   "plain PROMPT" or "stream PROMPT". The prompt "effect" bypasses the cache.
//   answer    "=TEXT". A text that begins with "~" replays only in the form that it came in.
//   stream    events named "part", each with some of the text, and then one named "end".
#pragma once

#include <memory>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/wire/wire_format.h"

namespace reprise::server {

inline std::string Event(absl::string_view name, absl::string_view data = "") {
  std::string event;
  AppendSseEvent(event, data, name);
  return event;
}

class LineFormat final : public WireFormat {
 public:
  explicit LineFormat(absl::string_view name) : WireFormat({.name = name, .path = "/lines"}) {}

  absl::StatusOr<ParsedRequest> ReadRequest(absl::string_view body, absl::string_view /*path*/,
                                            absl::string_view /*match*/) const override {
    const bool stream = absl::ConsumePrefix(&body, "stream ");
    if (!stream && !absl::ConsumePrefix(&body, "plain "))
      return absl::InvalidArgumentError("what?");
    return ParsedRequest{.bypass = body == "effect", .stream = stream, .text = std::string(body)};
  }

  absl::StatusOr<ParsedAnswer> ReadAnswer(absl::string_view body,
                                          const ParsedRequest& /*request*/) const override {
    if (!absl::ConsumePrefix(&body, "=")) return absl::InvalidArgumentError("no answer");
    return AnswerOf(body, ReplayForm::kPlainOnly);
  }

  absl::StatusOr<std::string> Replay(absl::string_view stored,
                                     const ParsedRequest& request) const override {
    return request.stream ? Event("part", stored.substr(1)) + Event("end") : std::string(stored);
  }

  std::unique_ptr<StreamCollector> NewCollector(size_t /*max_bytes*/) const override {
    return std::make_unique<Collector>();
  }

 private:
  static ParsedAnswer AnswerOf(absl::string_view text, ReplayForm came_as) {
    return {.body = absl::StrCat("=", text),
            .text = std::string(text),
            .usage = {1, 1},
            .replay_form = absl::StartsWith(text, "~") ? came_as : ReplayForm::kEither};
  }

  class Collector final : public StreamCollector {
   public:
    EventKind Add(const SseEvent& event) override {
      finished_ = event.name == "end";
      if (event.name != "part") return finished_ ? EventKind::kLast : EventKind::kAside;
      absl::StrAppend(&text_, event.data);
      return EventKind::kPart;
    }
    StreamState state() const override { return StreamState::kSound; }
    bool started() const override { return !text_.empty(); }
    bool finished() const override { return finished_; }
    absl::StatusOr<ParsedAnswer> Collected(const ParsedRequest& /*request*/) const override {
      return AnswerOf(text_, ReplayForm::kStreamOnly);
    }

   private:
    std::string text_;
    bool finished_ = false;
  };
};

}  // namespace reprise::server
