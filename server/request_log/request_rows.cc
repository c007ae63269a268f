#include "server/request_log/request_rows.h"

#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "server/tenancy/tenants.h"
#include "server/wire/chat/compose.h"

namespace reprise::server {
namespace {

absl::StatusOr<std::string> RequestOf(const Row& row, const WireFormat& format,
                                      const std::string& template_json) {
  if (const Row::Cell* whole = row.Find("request")) return whole->text;
  if (format.traits().turns_field.empty()) {
    return row.Error(absl::StrCat("a row in the ", format.name(), " format needs a whole request"));
  }
  const Row::Cell* prompt = row.FindAny({"prompt", "question"});
  if (prompt == nullptr) return row.Error("the row has neither a prompt nor a request");
  if (prompt->is_json) return row.Error("prompt is not a string");
  if (absl::StripAsciiWhitespace(prompt->text).empty()) return row.Error("prompt is blank");
  return chat::FillTemplate(template_json, prompt->text, row.Text("model"),
                            format.traits().turns_field);
}

absl::StatusOr<std::vector<std::string>> TagsOf(const Row& row) {
  std::vector<std::string> tags;
  const Row::Cell* cell = row.Find("tags");
  if (cell == nullptr) return tags;
  const auto list = nlohmann::json::parse(cell->text, nullptr, /*allow_exceptions=*/false);
  for (const nlohmann::json& tag : list) {
    if (tag.is_string()) tags.push_back(tag);
  }
  if (!list.is_array() || tags.size() != list.size()) {
    return row.Error("tags is not a JSON list of strings");
  }
  return tags;
}

absl::StatusOr<std::map<std::string, std::string>> HeadersOf(const Row& row) {
  std::map<std::string, std::string> headers;
  const Row::Cell* cell = row.Find("headers");
  if (cell == nullptr) return headers;
  const auto object = nlohmann::json::parse(cell->text, nullptr, /*allow_exceptions=*/false);
  if (!object.is_object()) return row.Error("headers is not a JSON object");
  for (const auto& [name, value] : object.items()) {
    if (!value.is_string()) return row.Error("a value in headers is not a string");
    if (IsCredentialHeader(name)) return row.Error("headers may not hold a credential");
    headers[absl::AsciiStrToLower(name)] = value;
  }
  return headers;
}

// A request that cannot be read stands as it is, for the proxy to reject with its reason.
void SplitOffText(ListedRequest& listed) {
  const WireFormat& format = *listed.format;
  absl::StatusOr<ParsedRequest> parsed =
      format.ReadRequest(listed.json, format.traits().path, listed.match);
  if (!parsed.ok() || parsed->exact_only) {
    listed.context = absl::StrCat(format.name(), "!", listed.json);
    return;
  }
  listed.text = std::move(parsed->text);
  listed.context = absl::StrJoin(
      {std::string(format.name()), parsed->family_form, parsed->scope_form, parsed->user_form},
      "\n");
}

}  // namespace

void Declare(cli::Flags& flags, const std::string& prefix, RequestTemplate& options) {
  flags.Text(prefix + "template", "FILE", options.file,
             "A JSON request, to which each bare prompt is added as the last message");
  flags.Text(prefix + "model", "NAME", options.model,
             "The model of a bare prompt, unless its row or the template names one");
  if (!prefix.empty()) return;
  flags.Text(
      "wire-format", "NAME", options.wire_format,
      "The API of rows that name none: chat (the default), responses, messages or embeddings");
}

absl::StatusOr<RequestRows> RequestRows::Open(const RequestTemplate& options) {
  RequestRows rows;
  REPRISE_ASSIGN_OR_RETURN(rows.usual_format_, FormatNamed(options.wire_format));
  REPRISE_ASSIGN_OR_RETURN(rows.template_json_, chat::MakeTemplate("{}", options.model));
  if (options.file.empty()) return rows;
  int objects = 0;
  REPRISE_RETURN_IF_ERROR(ReadTable(options.file, {}, [&](const Row& row) {
    if (++objects > 1) return row.Error("a template is a single JSON object");
    absl::StatusOr<std::string> made = chat::MakeTemplate(row.json(), options.model);
    if (!made.ok()) return row.Error(made.status().message());
    rows.template_json_ = *std::move(made);
    return absl::OkStatus();
  }));
  if (objects == 0) return absl::InvalidArgumentError(absl::StrCat(options.file, " is empty"));
  return rows;
}

absl::StatusOr<ListedRequest> RequestRows::Read(const Row& row) const {
  const absl::StatusOr<const WireFormat*> format =
      FormatNamed(row.Text("wire_format").value_or(std::string(usual_format_->name())));
  if (!format.ok()) return row.Error(format.status().message());
  REPRISE_ASSIGN_OR_RETURN(const std::string request, RequestOf(row, **format, template_json_));
  absl::StatusOr<std::string> plain = (*format)->PlainRequest(request);
  if (!plain.ok()) return row.Error(absl::StrCat("request ", plain.status().message()));
  ListedRequest listed{.format = *format,
                       .json = *std::move(plain),
                       .name_space = row.Text("namespace").value_or(""),
                       .match = row.Text("match").value_or("")};
  REPRISE_ASSIGN_OR_RETURN(listed.tags, TagsOf(row));
  REPRISE_ASSIGN_OR_RETURN(const std::optional<bool> exact_only, row.Bool("exact_only"));
  listed.exact_only = exact_only.value_or(false);
  SplitOffText(listed);
  // Another program's log may have a column of this name, which means nothing to a chat request.
  if (row.Find("wire_format") == nullptr && listed.format == &ChatFormat()) return listed;
  REPRISE_ASSIGN_OR_RETURN(listed.headers, HeadersOf(row));
  for (const auto& [name, value] : listed.headers) {
    absl::StrAppend(&listed.context, "\n", name, ":", value);
  }
  return listed;
}

}  // namespace reprise::server
