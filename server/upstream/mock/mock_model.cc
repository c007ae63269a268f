#include "server/upstream/mock/mock_model.h"

#include <algorithm>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "core/io/table_reader.h"
#include "server/upstream/mock/schema_example.h"
#include "server/upstream/mock/wording.h"
#include "server/wire/json.h"

namespace reprise::server {
namespace {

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

std::string Formatted(std::string text, const MockQuestion& question) {
  if (question.schema != nullptr) return SchemaExample(*question.schema, text);
  if (!question.wants_json) return text;
  std::string json;
  JsonObjectWriter object(json);
  object.Text("answer", text);
  object.Close();
  return json;
}

MockChoice Choice(std::string text, const MockQuestion& question) {
  MockChoice choice{.tokens = Tokens(Formatted(std::move(text), question)),
                    .tool = std::string(question.tool)};
  choice.cut_off = std::ssize(choice.tokens) > question.max_tokens;
  if (choice.cut_off) choice.tokens.resize(question.max_tokens);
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

MockAnswer MockModel::Answer(const MockQuestion& question, uint64_t serial) const {
  MockAnswer answer{.serial = serial,
                    .model = std::string(question.model.empty() ? "mock" : question.model)};
  for (const std::string& message : question.messages) answer.input_tokens += CountWords(message);
  if (options_.prompt_tokens > 0) answer.input_tokens = options_.prompt_tokens;

  for (int i = 0; i < question.choices; ++i) {
    const MockChoice& choice =
        answer.choices.emplace_back(Choice(Text(question.messages.back(), i, serial), question));
    answer.output_tokens += options_.completion_tokens > 0
                                ? std::min<int64_t>(options_.completion_tokens, question.max_tokens)
                                : std::ssize(choice.tokens);
  }
  return answer;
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
  const uint64_t attempt = (options_.reword ? serial * MockQuestion::kMaxChoices : 0) + choice;
  return Reword(text, attempt ^ (static_cast<uint64_t>(options_.seed) << 32));
}

}  // namespace reprise::server
