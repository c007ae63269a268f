#include <algorithm>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "server/wire/chat/format.h"
#include "tests/server/wire/replay_suite.h"

namespace reprise::server {
namespace {

using Json = nlohmann::json;

// Builds one choice twice over: whole, and as the pieces that a stream gives.
class ChoiceMaker {
 public:
  explicit ChoiceMaker(Random& random) : random_(random) {
    Delta({{"role", "assistant"}, {"content", OneIn(2) ? Json("") : Json()}});
    if (OneIn(3)) Text(OneIn(2) ? "reasoning" : "reasoning_content");
    if (OneIn(5)) ReasoningDetails();
    Text("content");
    if (OneIn(4)) Oddity();
    const bool calls = OneIn(3);
    if (calls) ToolCalls();
    whole["finish_reason"] = calls ? "tool_calls" : "stop";
    Delta(Json::object())["finish_reason"] = whole["finish_reason"];
  }

  Json whole = {{"message", {{"role", "assistant"}}}};
  std::vector<Json> pieces;
  bool ordinary = true;

 private:
  bool OneIn(size_t count) { return Below(random_, count) == 0; }
  Json& message() { return whole["message"]; }
  Json& Delta(const Json& delta) {
    return pieces.emplace_back(Json{{"delta", delta}, {"finish_reason", nullptr}});
  }

  void Text(const char* field) {
    const std::string text = RandomText(random_);
    message()[field] = message().value(field, "") + text;
    for (const std::string& piece : RandomPieces(random_, text)) {
      Json delta = {{field, piece}};
      if (OneIn(3)) delta.emplace("content", nullptr);
      if (OneIn(5)) delta["role"] = "assistant";
      Delta(delta);
    }
  }

  void ReasoningDetails() {
    const auto block = [](const std::string& summary) {
      return Json{{"type", "reasoning.summary"}, {"index", 0}, {"summary", summary}};
    };
    const std::string text = RandomText(random_);
    const Json sealed = {{"type", "reasoning.encrypted"}, {"index", 0}, {"data", "AAAA"}};
    message()["reasoning_details"] = {block(text), sealed};
    for (const std::string& piece : RandomPieces(random_, text)) {
      Delta({{"reasoning_details", Json::array({block(piece)})}});
    }
    Delta({{"reasoning_details", Json::array({sealed})}});
  }

  void ToolCalls() {
    const size_t numbering = Below(random_, 3);  // Each its own index, all the same, or none.
    for (size_t i = 0, count = 1 + Below(random_, 3); i < count; ++i) {
      const std::string arguments = Json{{"q", RandomText(random_)}}.dump();
      Json call = {{"id", absl::StrCat("call_", i)},
                   {"type", "function"},
                   {"function", {{"name", "find"}, {"arguments", arguments}}}};
      if (OneIn(3)) call["extra_content"] = {{"signature", "c2ln"}};
      message()["tool_calls"].push_back(call);
      for (const std::string& piece : RandomPieces(random_, arguments)) {
        call["function"]["arguments"] = piece;
        if (numbering < 2) call["index"] = numbering == 0 ? i : 0;
        Delta({{"tool_calls", Json::array({call})}});
        call = Json::object();
      }
    }
  }

  void Oddity() {
    ordinary = false;
    switch (Below(random_, 6)) {
      case 0:  // Reasoning that resumes.
        Text("reasoning_content");
        Text("content");
        break;
      case 1:
        Text("musing");
        break;
      case 2:  // A label.
        message()["channel"] = "final";
        for (Json& piece : pieces) piece["delta"]["channel"] = "final";
        break;
      case 3:
        for (Json& piece : pieces) {
          piece["token_ids"] = {Below(random_, 20)};
          whole["token_ids"].push_back(piece["token_ids"][0]);
        }
        break;
      case 4:  // A verdict that is revised.
        pieces.front()["filter"] = {{"severity", "safe"}};
        Delta(Json::object())["filter"] = whole["filter"] = {{"severity", "low"}};
        break;
      default:
        const Json part = {{"type", "thinking"}, {"thinking", "Hm."}};
        message()["content"] = {{{"type", "text"}, {"text", message()["content"]}}, part};
        Delta({{"content", Json::array({part})}});
    }
  }

  Random& random_;
};

bool SaysNothing(const nlohmann::json& value) {
  return value.is_null() || (value.is_string() && value.get<std::string>().empty());
}

// Adds to what one choice has said, as a list of [field, value]. Only neighbouring pieces of text
// are joined, so that the order shows.
void Hear(const std::string& field, const Json& value, Json& said) {
  if (SaysNothing(value) || field == "role") return;
  if (value.is_string() && !said.empty() && said.back()[0] == field && said.back()[1].is_string()) {
    said.back()[1] = said.back()[1].get<std::string>() + value.get<std::string>();
  } else {
    said.push_back(Json::array({field, value}));
  }
}

void HearDelta(const Json& delta, Json& said) {
  int kinds = 0;
  for (const char* field : {"reasoning", "reasoning_content", "content", "tool_calls"}) {
    const Json value = delta.value(field, Json());
    kinds += SaysNothing(value) ? 0 : 1;
  }
  EXPECT_LE(kinds, 1) << "many clients would read only one of " << delta;

  for (const auto& [field, value] : delta.items()) {
    if (field == "tool_calls") {
      for (Json call : value) {
        const Json arguments = call["function"]["arguments"];
        call["function"].erase("arguments");
        call.erase("index");
        if (call.contains("id")) Hear("call", call, said);
        Hear("arguments", arguments, said);
      }
    } else if (field == "reasoning_details") {
      for (const Json& block : value) Hear(block["type"], block.value("summary", block), said);
    } else {
      Hear(field, value, said);
    }
  }
}

class ChatSampler final : public FormatSampler {
 public:
  const WireFormat& format() const override { return chat::Format(); }

  std::string Request(bool stream) const override {
    Json request = Json::parse(R"({"model":"m","messages":[{"role":"user","content":"Hi"}]})");
    if (stream) request.update({{"stream", true}, {"stream_options", {{"include_usage", true}}}});
    return request.dump();
  }

  AnswerSample Sample(Random& random) const override {
    AnswerSample sample;
    const Json top = {{"id", "first"}, {"created", 1}, {"model", "m"}};
    const Json usage = {{"prompt_tokens", 3}, {"completion_tokens", 5}, {"total_tokens", 8}};
    Json plain = top;
    plain.update({{"object", "chat.completion"}, {"usage", usage}});
    std::vector<Json> chunks;
    for (size_t index = 0, count = 1 + Below(random, 2); index < count; ++index) {
      ChoiceMaker choice(random);
      sample.ordinary &= choice.ordinary;
      choice.whole["index"] = index;
      plain["choices"].push_back(choice.whole);
      size_t at = 0;  // Choices are interleaved.
      for (Json& piece : choice.pieces) {
        piece["index"] = index;
        at = std::min(at + Below(random, 3), chunks.size());
        chunks.insert(chunks.begin() + static_cast<ptrdiff_t>(at++),
                      Json{{"choices", Json::array({piece})}});
      }
    }
    if (Below(random, 2) == 0) chunks.push_back({{"choices", Json::array()}});
    chunks.back()["usage"] = usage;

    const bool ascii = Below(random, 2) == 0;
    std::vector<NamedEvent> events;
    for (Json& chunk : chunks) {
      chunk.update(top);
      chunk["object"] = "chat.completion.chunk";
      events.push_back({.data = chunk.dump(-1, ' ', ascii)});
    }
    events.push_back({.data = "[DONE]"});
    sample.plain = plain.dump(Below(random, 2) == 0 ? 2 : -1, ' ', ascii);
    sample.stream = RandomFraming(random, events);
    return sample;
  }

  Json ReadPlain(const std::string& body) const override {
    Json completion = Json::parse(body);
    EXPECT_EQ(completion.erase("id"), 1);
    return completion;
  }

  Json ReadStream(const std::vector<NamedEvent>& events) const override {
    EXPECT_EQ(events.back().data, "[DONE]");
    const Json id = Json::parse(events.front().data)["id"];
    Json heard;
    for (size_t i = 0; i + 1 < events.size(); ++i) {
      Json chunk = Json::parse(events[i].data);
      EXPECT_EQ(chunk["id"], id);
      for (const Json& choice : chunk["choices"]) {
        Json& said = heard["choices"][choice["index"].dump()];
        HearDelta(choice["delta"], said);
        for (const auto& [field, value] : choice.items()) {
          if (field != "delta" && field != "index") Hear(field, value, said);
        }
      }
      for (const char* field : {"id", "choices"}) chunk.erase(field);
      if (chunk["usage"].is_null()) chunk.erase("usage");
      heard.update(chunk);
    }
    return heard;
  }
};

const ChatSampler kSampler;
INSTANTIATE_TEST_SUITE_P(Chat, ReplaySuite, testing::Values(&kSampler));

}  // namespace
}  // namespace reprise::server
