#include "server/wire/messages/mock.h"

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "server/wire/errors.h"
#include "server/wire/sse.h"

namespace reprise::server::messages {
namespace {

constexpr absl::string_view kThought = R"("(mock) Let me think.")";
constexpr absl::string_view kSignature = R"("bW9jaw==")";

// A block that is not text stands as its JSON, so that another picture gets another answer.
std::string TextOf(const JsonValue& content) {
  std::string text(content.text);
  for (const JsonValue& block : content) {
    absl::StrAppend(&text, text.empty() ? "" : "\n",
                    block["type"].text == "text" ? block["text"].text : block.raw);
  }
  return text;
}

// The tool to call: the one that is named, or else the first, unless a result has just come.
const JsonValue* ChosenTool(const JsonValue& request, const JsonValue& last_message) {
  const JsonValue& choice = request["tool_choice"];
  const absl::string_view named = choice["name"].text;
  if (choice["type"].text == "none") return nullptr;
  for (const JsonValue& block : last_message["content"]) {
    const bool forced = choice["type"].text == "any" || !named.empty();
    if (block["type"].text == "tool_result" && !forced) return nullptr;
  }
  for (const JsonValue& tool : request["tools"]) {
    const bool fits = named.empty() || tool["name"].text == named;
    if (fits && tool["input_schema"].present()) return &tool;
  }
  return nullptr;
}

std::string Quoted(absl::string_view text) {
  std::string quoted;
  AppendJsonString(quoted, text);
  return quoted;
}

// One answer, written either way.
class Writer {
 public:
  Writer(const MockAnswer& answer, bool thinks)
      : answer_(answer), choice_(answer.choices.front()), thinks_(thinks) {}

  std::string Body() const {
    const std::string said = absl::StrJoin(choice_.tokens, "");
    std::string content = thinks_ ? Thinking(kThought, kSignature) + "," : "";
    content += Block(choice_.tool.empty() ? Quoted(said) : choice_.cut_off ? "{}" : said);
    return Message(content, StopReason(), answer_.output_tokens);
  }

  std::vector<std::string> Stream() const {
    std::vector<std::string> pieces(1);
    const auto add = [&pieces](absl::string_view type, absl::string_view members) {
      AppendSseEvent(pieces.back(), absl::StrFormat(R"({"type":"%s"%s})", type, members), type);
    };
    int index = 0;
    const auto add_to_block = [&](absl::string_view step, absl::string_view members) {
      add(absl::StrCat("content_block_", step), absl::StrCat(R"(,"index":)", index, members));
    };
    const auto add_delta = [&](absl::string_view kind, absl::string_view key,
                               absl::string_view json) {
      add_to_block("delta",
                   absl::StrFormat(R"(,"delta":{"type":"%s_delta","%s":%s})", kind, key, json));
    };

    add("message_start", R"(,"message":)" + Message("", "null", 1));
    add("ping", "");
    if (thinks_) {
      add_to_block("start", R"(,"content_block":)" + Thinking(R"("")", R"("")"));
      add_delta("thinking", "thinking", kThought);
      add_delta("signature", "signature", kSignature);
      add_to_block("stop", "");
      ++index;
    }
    const bool calls = !choice_.tool.empty();
    add_to_block("start", R"(,"content_block":)" + Block(calls ? "{}" : R"("")"));
    for (const std::string& token : choice_.tokens) {
      if (&token != choice_.tokens.data()) pieces.emplace_back();
      add_delta(calls ? "input_json" : "text", calls ? "partial_json" : "text", Quoted(token));
    }
    add_to_block("stop", "");
    add("message_delta", absl::StrFormat(R"(,"delta":{"stop_reason":%s,"stop_sequence":null},)"
                                         R"("usage":{"output_tokens":%d})",
                                         StopReason(), answer_.output_tokens));
    add("message_stop", "");
    return pieces;
  }

 private:
  static std::string Thinking(absl::string_view thought, absl::string_view signature) {
    return absl::StrFormat(R"({"type":"thinking","thinking":%s,"signature":%s})", thought,
                           signature);
  }

  // `json` is its text, or its tool's input.
  std::string Block(absl::string_view json) const {
    if (choice_.tool.empty()) return absl::StrFormat(R"({"type":"text","text":%s})", json);
    return absl::StrFormat(R"({"type":"tool_use","id":"toolu_mock_%d","name":%s,"input":%s})",
                           answer_.serial, Quoted(choice_.tool), json);
  }

  std::string StopReason() const {
    if (choice_.cut_off) return Quoted("max_tokens");
    return Quoted(choice_.tool.empty() ? "end_turn" : "tool_use");
  }

  std::string Message(absl::string_view content, absl::string_view stop_reason,
                      int64_t output_tokens) const {
    return absl::StrFormat(
        R"({"id":"msg_mock_%d","type":"message","role":"assistant","model":%s,"content":[%s],)"
        R"("stop_reason":%s,"stop_sequence":null,"usage":{"input_tokens":%d,"output_tokens":%d}})",
        answer_.serial, Quoted(answer_.model), content, stop_reason, answer_.input_tokens,
        output_tokens);
  }

  const MockAnswer& answer_;
  const MockChoice& choice_;
  const bool thinks_;
};

class MessagesDialect final : public MockDialect {
 public:
  absl::StatusOr<MockQuestion> Read(const JsonValue& request) const override {
    const JsonValue& messages = request["messages"];
    if (!messages.is(JsonType::kArray) || messages.empty()) {
      return InvalidField("messages", "must be an array of at least one message");
    }
    if (!request["max_tokens"].present()) return InvalidField("max_tokens", "is required");
    MockQuestion question{
        .request = &request, .model = request["model"].text, .stream = request["stream"].is_true()};
    REPRISE_ASSIGN_OR_RETURN(question.max_tokens,
                             ReadCount(request, "max_tokens", 1, question.max_tokens));
    question.messages.push_back(TextOf(request["system"]));
    const JsonValue* last = &messages;
    for (const JsonValue& message : messages) {
      question.messages.push_back(TextOf(message["content"]));
      last = &message;
    }
    const JsonValue& format = request["output_config"]["format"];
    if (const JsonValue* tool = ChosenTool(request, *last)) {
      question.tool = (*tool)["name"].text;
      question.schema = &(*tool)["input_schema"];
    } else if (format["type"].text == "json_schema") {
      question.schema = &format["schema"];
    }
    return question;
  }

  std::vector<std::string> Write(const MockQuestion& question,
                                 const MockAnswer& answer) const override {
    const absl::string_view thinking = (*question.request)["thinking"]["type"].text;
    const Writer writer(answer, /*thinks=*/!thinking.empty() && thinking != "disabled");
    if (question.stream) return writer.Stream();
    return {writer.Body()};
  }
};

}  // namespace

const MockDialect& Mock() {
  static const MessagesDialect kDialect;
  return kDialect;
}

}  // namespace reprise::server::messages
