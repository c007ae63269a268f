#include "server/wire/responses/mock.h"

#include <initializer_list>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "core/base/status.h"
#include "server/wire/errors.h"
#include "server/wire/responses/objects.h"
#include "server/wire/sse.h"

namespace reprise::server::responses {
namespace {

constexpr absl::string_view kIdStart = "resp_mock";

// What is not text stands as its JSON, so that another picture gets another answer.
std::string TextOf(const JsonValue& item) {
  const JsonValue& content = item[item["output"].present() ? "output" : "content"];
  if (!content.present()) return std::string(item.raw);
  std::string text(content.text);
  for (const JsonValue& part : content) {
    absl::StrAppend(&text, text.empty() ? "" : "\n",
                    part["text"].present() ? part["text"].text : part.raw);
  }
  return text;
}

// The function to call: the one that is named, or else the first, unless a result has just come.
const JsonValue* ChosenTool(const JsonValue& request, bool after_result) {
  const JsonValue& choice = request["tool_choice"];
  const absl::string_view named = choice["name"].text;
  const bool forced = choice.text == "required" || !named.empty();
  if (choice.text == "none" || (after_result && !forced)) return nullptr;
  for (const JsonValue& tool : request["tools"]) {
    if (tool["type"].text == "function" && (named.empty() || tool["name"].text == named)) {
      return &tool;
    }
  }
  return nullptr;
}

class Writer {
 public:
  Writer(const JsonValue& request, const MockAnswer& answer)
      : request_(request), answer_(answer), choice_(answer.choices.front()) {}

  std::string Whole() const { return Response(status_, Item(/*done=*/true)); }

  std::vector<std::string> Stream() && {
    const bool calls = !choice_.tool.empty();
    const std::string place = absl::StrFormat(R"("item_id":"%s","output_index":0%s)", ItemId(),
                                              calls ? "" : R"(,"content_index":0)");
    const std::string kind = calls ? "function_call_arguments" : "output_text";
    const absl::string_view logprobs = calls ? "" : R"(,"logprobs":[])";
    Add("created", absl::StrCat(R"("response":)", Response("in_progress", "")));
    Add("output_item.added", absl::StrCat(R"("output_index":0,"item":)", Item(/*done=*/false)));
    if (!calls) Add("content_part.added", absl::StrCat(place, R"(,"part":)", Part(R"("")")));
    for (const std::string& token : choice_.tokens) {
      if (&token != &choice_.tokens.front()) pieces_.emplace_back();
      Add(kind + ".delta", absl::StrCat(place, R"(,"delta":)", Quoted(token), logprobs));
    }
    if (calls) {
      Add(kind + ".done",
          absl::StrCat(place, R"(,"name":)", Quoted(choice_.tool), R"(,"arguments":)", text_));
    } else {
      Add(kind + ".done", absl::StrCat(place, R"(,"text":)", text_, logprobs));
      Add("content_part.done", absl::StrCat(place, R"(,"part":)", Part(text_)));
    }
    Add("output_item.done", absl::StrCat(R"("output_index":0,"item":)", Item(/*done=*/true)));
    Add(status_, absl::StrCat(R"("response":)", Whole()));
    return std::move(pieces_);
  }

 private:
  void Add(absl::string_view type, absl::string_view members) {
    AppendSseEvent(pieces_.back(),
                   absl::StrFormat(R"({"type":"response.%s","sequence_number":%d,%s})", type,
                                   events_++, members),
                   absl::StrCat("response.", type));
  }

  std::string ItemId() const {
    return absl::StrCat(choice_.tool.empty() ? "msg" : "fc", "_mock", answer_.serial);
  }

  static std::string Part(absl::string_view text) {
    return absl::StrFormat(R"({"type":"output_text","text":%s,"annotations":[],"logprobs":[]})",
                           text);
  }

  std::string Item(bool done) const {
    const std::string start =
        absl::StrFormat(R"({"id":"%s","status":"%s")", ItemId(), done ? status_ : "in_progress");
    if (choice_.tool.empty()) {
      return absl::StrFormat(R"(%s,"type":"message","role":"assistant","content":[%s]})", start,
                             done ? Part(text_) : "");
    }
    return absl::StrFormat(
        R"(%s,"type":"function_call","call_id":"call_mock%d","name":%s,"arguments":%s})", start,
        answer_.serial, Quoted(choice_.tool), done ? text_ : R"("")");
  }

  // With no item, it is the response as it begins.
  std::string Response(absl::string_view status, absl::string_view item) const {
    std::string json = absl::StrFormat(
        R"({"id":"%s%d","object":"response","created_at":%d,"status":"%s","model":%s,"error":null,)"
        R"("incomplete_details":%s,"output":[%s])",
        kIdStart, answer_.serial, absl::ToUnixSeconds(absl::Now()), status, Quoted(answer_.model),
        status == "incomplete" ? R"({"reason":"max_output_tokens"})" : "null", item);
    for (const auto& [key, usual] : std::initializer_list<Change>{{"instructions", "null"},
                                                                  {"metadata", "{}"},
                                                                  {"parallel_tool_calls", "true"},
                                                                  {"previous_response_id", "null"},
                                                                  {"store", "true"},
                                                                  {"temperature", "1"},
                                                                  {"tool_choice", R"("auto")"},
                                                                  {"tools", "[]"},
                                                                  {"top_p", "1"}}) {
      absl::StrAppend(&json, ",\"", key,
                      "\":", Minified(request_[key].present() ? request_[key].raw : usual));
    }
    if (item.empty()) return json + "}";
    return absl::StrFormat(R"(%s,"usage":{"input_tokens":%d,"output_tokens":%d,"total_tokens":%d,)"
                           R"("input_tokens_details":{"cached_tokens":0,"cache_write_tokens":0},)"
                           R"("output_tokens_details":{"reasoning_tokens":0}}})",
                           json, answer_.input_tokens, answer_.output_tokens,
                           answer_.input_tokens + answer_.output_tokens);
  }

  const JsonValue& request_;
  const MockAnswer& answer_;
  const MockChoice& choice_;
  const std::string text_ = Quoted(absl::StrJoin(choice_.tokens, ""));
  const absl::string_view status_ = choice_.cut_off ? "incomplete" : "completed";
  std::vector<std::string> pieces_ = {""};
  int events_ = 0;
};

class ResponsesDialect final : public MockDialect {
 public:
  absl::StatusOr<MockQuestion> Read(const JsonValue& request) const override {
    const JsonValue& input = request["input"];
    if (!input.is(JsonType::kString) && (!input.is(JsonType::kArray) || input.empty())) {
      return InvalidField("input", "must be a string, or an array of at least one item");
    }
    // It remembers nothing, and its answers depend only on the last item.
    const JsonValue& parent = request["previous_response_id"];
    if (parent.present() && !absl::StartsWith(parent.text, kIdStart)) {
      return InvalidField("previous_response_id", "was not found");
    }
    MockQuestion question{
        .request = &request, .model = request["model"].text, .stream = request["stream"].is_true()};
    REPRISE_ASSIGN_OR_RETURN(
        question.max_tokens,
        ReadCount(request, "max_output_tokens", question.max_tokens, question.max_tokens));
    question.messages.emplace_back(request["instructions"].text);
    if (input.is(JsonType::kString)) question.messages.emplace_back(input.text);
    bool after_result = false;
    for (const JsonValue& item : input) {
      question.messages.push_back(TextOf(item));
      after_result = item["output"].present();
    }
    const JsonValue& format = request["text"]["format"];
    question.wants_json = format["type"].text == "json_object";
    if (const JsonValue* tool = ChosenTool(request, after_result)) {
      question.tool = (*tool)["name"].text;
      question.schema = &(*tool)["parameters"];
    } else if (format["type"].text == "json_schema") {
      question.schema = &format["schema"];
    }
    return question;
  }

  std::vector<std::string> Write(const MockQuestion& question,
                                 const MockAnswer& answer) const override {
    Writer writer(*question.request, answer);
    if (!question.stream) return {writer.Whole()};
    return std::move(writer).Stream();
  }
};

}  // namespace

const MockDialect& Mock() {
  static const ResponsesDialect kDialect;
  return kDialect;
}

}  // namespace reprise::server::responses
