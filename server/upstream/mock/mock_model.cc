#include "server/upstream/mock/mock_model.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "core/io/table_reader.h"
#include "server/upstream/mock/schema_example.h"
#include "server/upstream/mock/wording.h"
#include "server/wire/errors.h"

namespace reprise::server {
namespace {

constexpr int kMaxChoices = 128;
constexpr int kDefaultSentences = 2;
constexpr int kLeastWordsPerSentence = 8;
constexpr absl::string_view kSpaces = " \t\r\n";

std::vector<std::string> Tokens(absl::string_view text) {
  std::vector<std::string> tokens;
  while (!text.empty()) {
    const size_t word = text.find_first_not_of(kSpaces);
    tokens.emplace_back(text.substr(0, text.find_first_of(kSpaces, word)));
    text.remove_prefix(tokens.back().size());
  }
  return tokens;
}

int64_t CountWords(absl::string_view text) {
  const auto words = absl::StrSplit(text, absl::ByAnyChar(kSpaces), absl::SkipEmpty());
  return std::distance(words.begin(), words.end());
}

// A part that is not text stands as its JSON, so that another picture gets another answer.
std::string ContentOf(const JsonValue& message) {
  std::string text(message["content"].text);
  for (const JsonValue& part : message["content"]) {
    absl::StrAppend(&text, text.empty() ? "" : "\n",
                    part["type"].text == "text" ? part["text"].text : part.raw);
  }
  return text;
}

absl::StatusOr<int> Count(const JsonValue& request, absl::string_view field, int usual, int most) {
  if (!request[field].present()) return usual;
  const double value = request[field].number().value_or(0);
  if (value < 1 || value > most || value != std::floor(value)) {
    return InvalidField(field, absl::StrCat("must be a whole number from 1 to ", most));
  }
  return static_cast<int>(value);
}

// The function to call: the one that is named, or else the first, unless a result has just come.
const JsonValue* ChosenTool(const JsonValue& request, const JsonValue& last_message) {
  const JsonValue& choice = request["tool_choice"];
  const absl::string_view named = choice["function"]["name"].text;
  const bool forced = choice.text == "required" || !named.empty();
  if (choice.text == "none" || (last_message["role"].text == "tool" && !forced)) return nullptr;
  for (const JsonValue& tool : request["tools"]) {
    const absl::string_view name = tool["function"]["name"].text;
    if (!name.empty() && (named.empty() || name == named)) return &tool["function"];
  }
  return nullptr;
}

std::string Formatted(std::string text, const JsonValue& format) {
  if (format["type"].text == "json_schema") {
    return SchemaExample(format["json_schema"]["schema"], text);
  }
  if (format["type"].text != "json_object") return text;
  std::string json;
  JsonObjectWriter object(json);
  object.Text("answer", text);
  object.Close();
  return json;
}

MockChoice Choice(std::string text, const JsonValue* tool, const JsonValue& format,
                  int max_tokens) {
  MockChoice choice{.finish_reason = tool == nullptr ? "stop" : "tool_calls"};
  if (tool == nullptr) {
    choice.tokens = Tokens(Formatted(std::move(text), format));
  } else {
    choice.tool = std::string((*tool)["name"].text);
    choice.tokens = Tokens(SchemaExample((*tool)["parameters"], text));
  }
  if (std::ssize(choice.tokens) > max_tokens) {
    choice.tokens.resize(max_tokens);
    choice.finish_reason = "length";
  }
  return choice;
}

}  // namespace

absl::StatusOr<MockModel> MockModel::Create(const MockOptions& options) {
  MockModel model(options);
  if (options.data_file.empty()) return model;
  const auto add = [&model](const Row& row) {
    const std::optional<std::string> prompt = row.Text("prompt");
    const std::optional<std::string> response = row.Text("response");
    const std::optional<std::string> group = row.Text("group");
    if (!prompt) return row.Error("the row has no prompt");
    if (!response && !group) return row.Error("the row has neither a response nor a group");
    model.answers_.try_emplace(
        absl::StripAsciiWhitespace(*prompt),
        response ? *response : MakeUpAnswer(absl::StripAsciiWhitespace(*group)));
    return absl::OkStatus();
  };
  REPRISE_RETURN_IF_ERROR(ReadTable(options.data_file, {.key_columns = {"prompt"}}, add));
  if (model.answers_.empty()) {
    return absl::InvalidArgumentError(absl::StrCat(options.data_file, ": the file has no rows"));
  }
  return model;
}

absl::StatusOr<MockCompletion> MockModel::Complete(const JsonValue& request,
                                                   uint64_t serial) const {
  const JsonValue& messages = request["messages"];
  if (!messages.is(JsonType::kArray) || messages.empty()) {
    return InvalidField("messages", "must be an array of at least one message");
  }
  constexpr int kAny = std::numeric_limits<int>::max();
  REPRISE_ASSIGN_OR_RETURN(const int choices, Count(request, "n", 1, kMaxChoices));
  REPRISE_ASSIGN_OR_RETURN(const int older_limit, Count(request, "max_tokens", kAny, kAny));
  REPRISE_ASSIGN_OR_RETURN(const int max_tokens,
                           Count(request, "max_completion_tokens", older_limit, kAny));

  MockCompletion completion{
      .id = absl::StrCat("chatcmpl-mock-", serial),
      .model = std::string(request["model"].text.empty() ? "mock" : request["model"].text)};
  const JsonValue* last = &messages;
  for (const JsonValue& message : messages) {
    completion.prompt_tokens += CountWords(ContentOf(message));
    last = &message;
  }
  if (options_.prompt_tokens > 0) completion.prompt_tokens = options_.prompt_tokens;

  const std::string prompt = ContentOf(*last);
  const JsonValue* tool = ChosenTool(request, *last);
  for (int i = 0; i < choices; ++i) {
    const MockChoice& choice = completion.choices.emplace_back(
        Choice(Text(prompt, i, serial), tool, request["response_format"], max_tokens));
    completion.completion_tokens += options_.completion_tokens > 0
                                        ? std::min<int64_t>(options_.completion_tokens, max_tokens)
                                        : std::ssize(choice.tokens);
  }
  return completion;
}

std::string MockModel::Text(const std::string& prompt, int choice, uint64_t serial) const {
  std::string text;
  if (const auto known = answers_.find(absl::StripAsciiWhitespace(prompt));
      known != answers_.end()) {
    text = known->second;
  } else if (const int words = static_cast<int>(options_.completion_tokens); words > 0) {
    std::vector<std::string> tokens =
        Tokens(MakeUpAnswer(prompt, words / kLeastWordsPerSentence + 1));
    tokens.resize(words);
    text = absl::StrJoin(tokens, "");
  } else {
    text = absl::StrCat("(mock) ", MakeUpAnswer(prompt, kDefaultSentences));
  }
  if (!options_.reword && choice == 0) return text;
  const uint64_t attempt = (options_.reword ? serial * kMaxChoices : 0) + choice;
  return Reword(text, attempt ^ (static_cast<uint64_t>(options_.seed) << 32));
}

}  // namespace reprise::server
