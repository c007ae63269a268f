#include "server/wire/chat/scope_forms.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>

#include "absl/strings/match.h"
#include "server/wire/forms.h"

namespace reprise::server::chat {
namespace {

constexpr size_t kUsualFormBytes = 128;

template <size_t kCount>
bool IsAmong(absl::string_view name, const std::array<const char*, kCount>& names) {
  return std::ranges::find(names, name) != names.end();
}

// Any field not known to leave the answer alone is part of the scope.
bool IsHarmless(absl::string_view field) {
  constexpr std::array kFields = {"stream", "stream_options", "metadata", "service_tier", "store"};
  return IsAmong(field, kFields) || absl::StartsWith(field, "prompt_cache_");
}

bool IsEmpty(const JsonValue& value) {
  return value.is(JsonType::kString)
             ? value.text.empty()
             : !value.is(JsonType::kNumber) && !value.is(JsonType::kBool) && value.empty();
}

// Fields are listed, because emptiness can mean something: `web_search_options: {}` searches.
bool IsUnsetField(const JsonValue& field) {
  constexpr std::array kUnsetIfEmpty = {"stop", "tools", "functions", "logit_bias"};
  constexpr std::array kUnsetIfNull = {"audio",
                                       "frequency_penalty",
                                       "function_call",
                                       "logprobs",
                                       "max_completion_tokens",
                                       "max_tokens",
                                       "modalities",
                                       "n",
                                       "parallel_tool_calls",
                                       "prediction",
                                       "presence_penalty",
                                       "reasoning_effort",
                                       "response_format",
                                       "seed",
                                       "temperature",
                                       "tool_choice",
                                       "top_logprobs",
                                       "top_p",
                                       "verbosity",
                                       "web_search_options"};
  return IsEmpty(field) && (IsAmong(field.key, kUnsetIfEmpty) ||
                            (!field.present() && IsAmong(field.key, kUnsetIfNull)));
}

// What clients echo from a response, or add for their own use.
bool IsNoiseIn(const JsonValue& message, const JsonValue& member) {
  constexpr std::array kUnsetIfEmpty = {"annotations",   "audio",
                                        "function_call", "name",
                                        "parsed",        "provider_specific_fields",
                                        "reasoning",     "reasoning_content",
                                        "refusal",       "tool_call_id",
                                        "tool_calls"};
  if (member.key == "role") return false;
  if (member.key == "content") return IsEmpty(member) && !message["tool_calls"].empty();
  // With nothing beside it, an id stands for content that is stored somewhere.
  if (member.key == "id") return !IsEmpty(message["content"]) || !message["tool_calls"].empty();
  return IsEmpty(member) && IsAmong(member.key, kUnsetIfEmpty);
}

// One text part and nothing else means the same as its string.
const JsonValue& Simplified(const JsonValue& content) {
  constexpr uint32_t kValuesInOneTextPart = 4;  // The array, the part, its type and its text.
  const bool lone_text = content.is(JsonType::kArray) && content.extent == kValuesInOneTextPart &&
                         IsTextPart(*content.begin());
  return lone_text ? (*content.begin())["text"] : content;
}

class FormWriter {
 public:
  FormWriter(Forms forms, CanonicalWriter& writer, ParsedRequest& request)
      : forms_(forms), writer_(writer), request_(request) {}

  void WriteRequest(const JsonValue& root) {
    for (const JsonValue* field : writer_.SortedMembers(root)) {
      if (field->key == "messages") {
        WriteMessages(*field);
      } else if (field->key == "model") {
        writer_.WriteMember(*field, request_.family_form);
      } else if (field->key == "user" || field->key == "safety_identifier") {
        if (field->present()) writer_.WriteMember(*field, request_.user_form);
      } else if (!IsHarmless(field->key) && !Normalises(IsUnsetField(*field))) {
        writer_.WriteMember(*field, request_.scope_form);
      }
    }
    const JsonValue& user_id = root["metadata"]["user_id"];
    if (Normalises(user_id.present())) writer_.WriteMember(user_id, request_.user_form);
  }

 private:
  // Whether to depart from the first release's form here, where there is `cause` to.
  bool Normalises(bool cause) {
    if (!cause || forms_ == Forms::kFirstRelease) return false;
    return request_.normalised = true;
  }

  void WriteMessages(const JsonValue& messages) {
    bool in_system_prompt = true;
    size_t left = messages.size();
    for (const JsonValue& message : messages) {
      --left;
      const absl::string_view role = message["role"].text;
      in_system_prompt = in_system_prompt && (role == "system" || role == "developer");
      const size_t begin = request_.scope_form.size();
      const bool plain =
          WriteMessage(message, in_system_prompt ? request_.family_form : request_.scope_form);
      if (in_system_prompt) continue;
      NoteMessage(role, plain ? &Simplified(message["content"]) : nullptr, begin, left == 0,
                  request_);
    }
  }

  // True if it comes to no more than a role and a content.
  bool WriteMessage(const JsonValue& message, std::string& out) {
    bool plain = true;
    out += '(';
    for (const JsonValue* member : writer_.SortedMembers(message)) {
      if (Normalises(IsNoiseIn(message, *member))) continue;
      plain = plain && (member->key == "role" || member->key == "content");
      if (member->key == "content") {
        writer_.WriteMember(member->key, Simplified(*member), out);
      } else if (Normalises(member->key == "tool_calls" && member->is(JsonType::kArray))) {
        WriteToolCalls(*member, out);
      } else if (Normalises(member->key == "tool_call_id")) {
        writer_.WriteResultId(*member, out);
      } else {
        writer_.WriteMember(*member, out);
      }
    }
    out += ')';
    return plain;
  }

  void WriteToolCalls(const JsonValue& calls, std::string& out) {
    for (const JsonValue& call : calls) {
      out += '(';
      if (call.is(JsonType::kObject)) {
        for (const JsonValue* member : writer_.SortedMembers(call)) {
          member->key == "id" ? writer_.WriteCallId(*member, out)
                              : writer_.WriteMember(*member, out);
        }
      } else {
        writer_.Write(call, out);
      }
      out += ')';
    }
  }

  const Forms forms_;
  CanonicalWriter& writer_;
  ParsedRequest& request_;
};

}  // namespace

void WriteForms(const JsonValue& root, Forms forms, CanonicalWriter& writer,
                ParsedRequest& request) {
  request.family_form.reserve(kUsualFormBytes);
  request.scope_form.reserve(kUsualFormBytes);
  FormWriter(forms, writer, request).WriteRequest(root);
}

}  // namespace reprise::server::chat
