#include "server/wire/responses/receipt.h"

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/responses/echo.h"
#include "server/wire/responses/objects.h"

namespace reprise::server::responses {

absl::StatusOr<std::string> ReceiptOf(absl::string_view request, absl::string_view parent_id,
                                      absl::string_view stored, bool same_prompt) {
  REPRISE_ASSIGN_OR_RETURN(const JsonDocument document, JsonDocument::Parse(request));
  const JsonValue& root = document.root();
  const JsonValue& earlier = root["previous_response_id"];

  std::string json;
  JsonObjectWriter receipt(json);
  receipt.Raw("same_prompt", same_prompt ? "true" : "false");
  if (earlier.present()) receipt.Raw("earlier", earlier.raw);
  receipt.Raw("input", ArrayOf(ItemsOf(root["input"])));
  JsonObjectWriter echoes(receipt.Key("echoes"));
  if (!parent_id.empty()) echoes.Text("previous_response_id", parent_id);
  for (const auto& [key, value] : EchoesOf(root)) {
    if (parent_id.empty() || key != "previous_response_id") echoes.Raw(key, value);
  }
  echoes.Close();
  receipt.Raw("answer", stored);
  receipt.Close();
  // Its parts could each be read, but together they may be too many or too deep.
  REPRISE_RETURN_IF_ERROR(JsonDocument::Parse(json).status());
  return json;
}

std::vector<std::string> ItemsOf(const JsonValue& input) {
  if (input.is(JsonType::kString)) {
    return {absl::StrCat(R"({"role":"user","content":)", input.raw, "}")};
  }
  std::vector<std::string> items;
  for (const JsonValue& item : input) items.emplace_back(item.raw);
  return items;
}

}  // namespace reprise::server::responses
