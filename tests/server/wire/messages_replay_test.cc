#include <map>
#include <string>
#include <vector>

#include "server/wire/messages/format.h"
#include "tests/server/wire/replay_suite.h"

namespace reprise::server {
namespace {

using Json = nlohmann::json;

// One block, and how a stream gives it.
struct BlockSample {
  Json whole;
  Json start;
  std::vector<Json> deltas;

  // Has the string `text` come in deltas of the kind `type`.
  void Cut(Random& random, const char* type, const char* field, const std::string& text) {
    for (const std::string& piece : RandomPieces(random, text)) {
      deltas.push_back({{"type", type}, {field, piece}});
    }
  }
};

BlockSample TextBlock(Random& random) {
  BlockSample block{.whole = {{"type", "text"}, {"text", RandomText(random)}},
                    .start = {{"type", "text"}, {"text", ""}}};
  for (size_t citations = Below(random, 3); citations > 0; --citations) {
    const Json citation = {{"type", "char_location"}, {"cited_text", RandomText(random)}};
    block.start["citations"] = Json::array();
    block.whole["citations"].push_back(citation);
    block.deltas.push_back({{"type", "citations_delta"}, {"citation", citation}});
  }
  block.Cut(random, "text_delta", "text", block.whole["text"]);
  return block;
}

BlockSample AnyBlock(Random& random) {
  BlockSample block;
  switch (Below(random, 6)) {
    case 0:
      block.whole = {{"type", "thinking"}, {"thinking", RandomText(random)}, {"signature", "c2ln"}};
      block.start = {{"type", "thinking"}, {"thinking", ""}};
      block.Cut(random, "thinking_delta", "thinking", block.whole["thinking"]);
      block.deltas.push_back({{"type", "signature_delta"}, {"signature", "c2ln"}});
      return block;
    case 1:
      block.whole = block.start = {{"type", Below(random, 2) == 0 ? "tool_use" : "server_tool_use"},
                                   {"id", "toolu_1"},
                                   {"name", "find"},
                                   {"input", Json::object()}};
      if (Below(random, 4) == 0) return block;
      block.whole["input"] = {{"q", RandomText(random)}, {"n", {1, 2.5, nullptr}}};
      block.Cut(random, "input_json_delta", "partial_json", block.whole["input"].dump(1));
      return block;
    case 2:
      block.whole = block.start = {{"type", "redacted_thinking"}, {"data", "AAAA"}};
      return block;
    case 3:
      block.whole = block.start = {{"type", "block_of_the_future"}, {"text", RandomText(random)}};
      return block;
    case 4:
      block.whole = {{"type", "compaction"}, {"content", RandomText(random)}};
      block.start = {{"type", "compaction"}, {"content", nullptr}};
      block.deltas = {{{"type", "compaction_delta"}, {"content", block.whole["content"]}}};
      return block;
    default:
      return TextBlock(random);
  }
}

// Builds a message from its events as the SDK does, and also notes what the deltas alone said,
// since that is all that many clients show.
class Listener {
 public:
  void Hear(const Json& event) {
    const std::string type = event["type"];
    EXPECT_EQ(message_.is_null(), type == "message_start");
    if (type == "message_start") {
      message_ = event["message"];
      EXPECT_EQ(message_["content"], Json::array());
      EXPECT_EQ(message_["stop_reason"], nullptr);
      EXPECT_EQ(message_.erase("id"), 1);
    } else if (type == "content_block_start") {
      EXPECT_EQ(event["index"], message_["content"].size());
      message_["content"].push_back(event["content_block"]);
    } else if (type == "content_block_delta") {
      EXPECT_EQ(event["index"], message_["content"].size() - 1);
      HearDelta(event["delta"], message_["content"].back());
    } else if (type == "content_block_stop") {
      if (!input_.empty()) message_["content"].back()["input"] = Json::parse(input_);
      input_.clear();
      ++stops_;
    } else if (type == "message_delta") {
      message_.update(event["delta"]);
      message_["usage"].update(event["usage"]);
    }
  }

  Json Heard() const { return {{"message", message_}, {"shown", shown_}, {"stops", stops_}}; }

 private:
  void HearDelta(const Json& delta, Json& block) {
    for (const auto& [field, value] : delta.items()) {
      if (field == "text" || field == "thinking") {
        block[field] = block[field].get<std::string>() + value.get<std::string>();
        shown_[field] += value.get<std::string>();
      } else if (field == "partial_json") {
        input_ += value.get<std::string>();
      } else if (field == "citation") {
        block["citations"].push_back(value);
      } else if (field != "type") {
        block[field] = value;
        shown_[field] += value.dump();
      }
    }
  }

  Json message_;
  std::map<std::string, std::string> shown_;
  std::string input_;
  int stops_ = 0;
};

class MessagesSampler final : public FormatSampler {
 public:
  const WireFormat& format() const override { return messages::Format(); }

  std::string Request(bool stream) const override {
    Json request = Json::parse(R"({"model":"m","messages":[{"role":"user","content":"Hi"}]})");
    request["stream"] = stream;
    return request.dump();
  }

  AnswerSample Sample(Random& random) const override {
    Json message = Json::parse(R"({"id":"msg_1","type":"message","role":"assistant","model":"m",
      "content":[],"stop_reason":null,"stop_sequence":null,
      "usage":{"input_tokens":3,"output_tokens":1,"cache_read_input_tokens":9}})");
    const bool ascii = Below(random, 2) == 0;
    std::vector<NamedEvent> events;
    const auto add = [&](const char* type, Json event) {
      event["type"] = type;
      events.push_back({type, event.dump(-1, ' ', ascii)});
    };
    add("message_start", {{"message", message}});
    for (size_t index = 0, last = Below(random, 5); index <= last; ++index) {
      const BlockSample block = index == last ? TextBlock(random) : AnyBlock(random);
      message["content"].push_back(block.whole);
      add("content_block_start", {{"index", index}, {"content_block", block.start}});
      if (Below(random, 3) == 0) add("ping", {});
      for (const Json& delta : block.deltas) {
        add("content_block_delta", {{"index", index}, {"delta", delta}});
      }
      add("content_block_stop", {{"index", index}});
    }
    const Json ending = Below(random, 2) == 0
                            ? Json{{"stop_reason", "end_turn"}, {"stop_sequence", nullptr}}
                            : Json{{"stop_reason", "stop_sequence"}, {"stop_sequence", "END"}};
    message.update(ending);
    message["usage"]["output_tokens"] = 40;
    add("message_delta", {{"delta", ending}, {"usage", {{"output_tokens", 40}}}});
    add("message_stop", {});
    return {.plain = message.dump(Below(random, 2) == 0 ? 2 : -1, ' ', ascii),
            .stream = RandomFraming(random, events)};
  }

  Json ReadPlain(const std::string& body) const override {
    Json message = Json::parse(body);
    EXPECT_EQ(message.erase("id"), 1);
    return message;
  }

  Json ReadStream(const std::vector<NamedEvent>& events) const override {
    EXPECT_EQ(events.back().name, "message_stop");
    Listener listener;
    for (const auto& [name, data] : events) {
      const Json event = Json::parse(data);
      EXPECT_EQ(event["type"], name);  // The SDK skips an event with no name.
      listener.Hear(event);
    }
    return listener.Heard();
  }
};

const MessagesSampler kSampler;
INSTANTIATE_TEST_SUITE_P(Messages, ReplaySuite, testing::Values(&kSampler));

}  // namespace
}  // namespace reprise::server
