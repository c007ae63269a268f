#include "server/wire/embeddings/format.h"

#include <string>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/canonical_writer.h"
#include "server/wire/json.h"
#include "server/wire/matched_text.h"
#include "server/wire/request_body.h"
#include "server/wire/token_estimate.h"
#include "server/wire/usage.h"

namespace reprise::server::embeddings {
namespace {

// The input's strings. Token ids, which may come in their place, are counted and stay in the scope.
CanonicalWriter::Members TextsOf(const JsonValue& input, int64_t& tokens) {
  CanonicalWriter::Members texts;
  if (input.is(JsonType::kString)) texts.push_back(&input);
  for (const JsonValue& item : input) {
    if (item.is(JsonType::kString)) {
      texts.push_back(&item);
    } else {
      tokens += item.empty() ? 1 : item.extent - 1;
    }
  }
  for (const JsonValue* text : texts) tokens += EstimateTokens(text->text);
  return texts;
}

void WriteForms(const JsonValue& root, CanonicalWriter& writer, ParsedRequest& request) {
  for (const JsonValue* field : writer.SortedMembers(root)) {
    if (!field->present()) continue;
    const bool lone_text = field->key == "input" && field->is(JsonType::kArray) &&
                           field->extent == 2 && (*field->begin()).is(JsonType::kString);
    std::string* form = &request.scope_form;
    if (field->key == "model") form = &request.family_form;
    if (field->key == "user") form = &request.user_form;
    writer.WriteMember(field->key, lone_text ? *field->begin() : *field, *form);
  }
}

class Embeddings final : public WireFormat {
 public:
  Embeddings() : WireFormat({.name = "embeddings", .path = "/v1/embeddings"}) {}

  absl::StatusOr<ParsedRequest> ReadRequest(absl::string_view body, absl::string_view /*path*/,
                                            absl::string_view /*match*/) const override {
    REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, ParseRequestBody(body));
    const JsonValue& root = document.root();
    if (root["input"].is_blank()) return InvalidField("input", "must hold a text, or several");

    ParsedRequest request{.model = std::string(root["model"].text), .temperature = 0};
    CanonicalWriter unused;  // The text labels the entry, and also stays in the scope.
    REPRISE_RETURN_IF_ERROR(TakeMatchedText(TextsOf(root["input"], request.input_tokens),
                                            /*match=*/{}, unused, request));
    request.exact_only = true;
    CanonicalWriter writer;
    WriteForms(root, writer, request);
    if (writer.gave_up()) request.scope_form = std::string(body);
    // Sealed as a key is, so that no rule for prompts can mask a part of the input.
    request.scope_form = absl::StrCat("k", request.scope_form.size(), ":", request.scope_form);
    return request;
  }

  // The response has no id, so it is stored as it came.
  absl::StatusOr<ParsedAnswer> ReadAnswer(absl::string_view body,
                                          const ParsedRequest& request) const override {
    const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(body);
    if (!document.ok()) {
      return absl::InvalidArgumentError(absl::StrCat("the answer ", document.status().message()));
    }
    const JsonValue& root = document->root();
    if (root["error"].present()) return absl::InvalidArgumentError("the answer is an error");
    const JsonValue& data = root["data"];
    if (!data.is(JsonType::kArray)) return absl::InvalidArgumentError("the answer has no data");

    const int64_t counted = TokenCount(root["usage"]["prompt_tokens"]);
    ParsedAnswer answer{.body = std::string(root.raw),
                        .usage = {.input_tokens = counted > 0 ? counted : request.input_tokens},
                        .usage_is_estimated = counted == 0,
                        .exact_only = true};
    if (data.empty()) answer.flaw = "is empty";
    for (const JsonValue& item : data) {
      if (item["embedding"].is_blank()) answer.flaw = "lacks an embedding";
    }
    return answer;
  }

  absl::StatusOr<std::string> Replay(absl::string_view stored,
                                     const ParsedRequest& /*request*/) const override {
    if (!MayStateCost(stored)) return std::string(stored);
    REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, JsonDocument::Parse(stored));
    std::string json;
    JsonObjectWriter object(json);
    for (const JsonValue& field : document.root()) {
      object.Raw(field.key, field.key == "usage" ? WithoutCost(field) : field.raw);
    }
    object.Close();
    return json;
  }

  absl::StatusOr<std::string> PlainRequest(absl::string_view body) const override {
    return std::string(body);
  }
};

}  // namespace

const WireFormat& Format() {
  static const auto* const kFormat = new Embeddings;
  return *kFormat;
}

}  // namespace reprise::server::embeddings
