#include "cli/remote/request_flags.h"

#include <limits>
#include <utility>

#include "absl/strings/strip.h"
#include "cli/settings/values.h"
#include "core/base/status.h"
#include "core/io/text_file.h"
#include "proto/times.h"

namespace reprise::cli {
namespace {

constexpr double kHottest = 2;

void DeclareText(Flags& flags, absl::string_view name, absl::string_view kind, std::string& target,
                 absl::string_view help) {
  const auto parse = [&target](absl::string_view text) -> absl::Status {
    REPRISE_ASSIGN_OR_RETURN(target, ParseUtf8(text));
    return absl::OkStatus();
  };
  flags.Custom(name, kind, target, parse, help);
}

absl::StatusOr<std::string> ReadPrompt(const std::string& argument) {
  if (argument != "-") return ParseUtf8(argument);
  REPRISE_ASSIGN_OR_RETURN(const std::string text, ReadTextFile(argument));
  return std::string(absl::StripSuffix(text, "\n"));
}

void AddMessage(v1::ChatRequest& request, const char* role, std::string content) {
  v1::ChatMessage& message = *request.add_messages();
  message.set_role(role);
  message.set_content(std::move(content));
}

}  // namespace

void RequestFlags::Declare(Flags& flags, bool needs_text) {
  flags.Argument("text", text_, needs_text, "The prompt, or - to read standard input");
  flags.Section("Request");
  DeclareText(flags, "model", "NAME", model_, "The model");
  DeclareText(flags, "system", "TEXT", system_, "A system prompt");
  flags.Number("temperature", temperature_, 0, kHottest, "The sampling temperature");
  flags.Integer("max-tokens", max_tokens_, 1, std::numeric_limits<int32_t>::max(),
                "The longest answer");
  DeclareText(flags, "extra-json", "JSON", extra_json_,
              "An object with any other fields of OpenAI's request");
  DeclareControls(flags);
}

void RequestFlags::DeclareControls(Flags& flags) {
  flags.Section("Cache controls");
  flags.Switch("no-cache", no_cache_, "Ask the upstream, and replace the answer held");
  flags.Switch("no-store", no_store_, "Keep nothing of this request");
  flags.Switch("only-if-cached", only_if_cached_, "Fail rather than ask the upstream");
  flags.Switch("exact-only", exact_only_, "Share no answer with another prompt");
  flags.Duration("max-age", max_age_, "Take no older answer");
  flags.Duration("lifetime", lifetime_, "Keep the answer no longer");
  DeclareText(flags, "namespace", "NAME", *controls_.mutable_namespace_(),
              "Share answers only within this namespace");
  flags.Repeated(
      "tag", "TAG",
      [this](absl::string_view text) -> absl::Status {
        REPRISE_ASSIGN_OR_RETURN(*controls_.add_tags(), ParseUtf8(text));
        return absl::OkStatus();
      },
      "Label the answer, to list or purge it by");
  DeclareText(flags, "match", "TEXT", *controls_.mutable_match(),
              "Match only this part of the prompt by meaning");
}

absl::StatusOr<v1::ChatRequest> RequestFlags::Build() const {
  REPRISE_ASSIGN_OR_RETURN(std::string prompt, ReadPrompt(text_));
  v1::ChatRequest request;
  request.set_model(model_);
  if (!system_.empty()) AddMessage(request, "system", system_);
  AddMessage(request, "user", std::move(prompt));
  if (temperature_ != kUnset) request.set_temperature(temperature_);
  if (max_tokens_ != kUnset) request.set_max_tokens(static_cast<int32_t>(max_tokens_));
  request.set_extra_json(extra_json_);
  *request.mutable_controls() = BuildControls();
  return request;
}

v1::Controls RequestFlags::BuildControls() const {
  v1::Controls controls = controls_;
  controls.set_no_cache(no_cache_);
  controls.set_no_store(no_store_);
  controls.set_only_if_cached(only_if_cached_);
  controls.set_exact_only(exact_only_);
  if (max_age_ != absl::InfiniteDuration()) *controls.mutable_max_age() = ToProto(max_age_);
  if (lifetime_ != absl::InfiniteDuration()) *controls.mutable_lifetime() = ToProto(lifetime_);
  return controls;
}

}  // namespace reprise::cli
