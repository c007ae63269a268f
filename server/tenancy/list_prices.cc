#include "server/tenancy/list_prices.h"

#include <algorithm>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"

namespace reprise::server {
namespace {

// Anthropic charges for writing to its prompt cache, as a multiple of the input price.
Price Claude(const char* model, double input, double output, double cached_input) {
  constexpr double kWrite = 1.25;
  constexpr double kWriteForAnHour = 2;
  return {model, input, output, cached_input, kWrite * input, kWriteForAnHour * input};
}

// For a million input, output and cached input tokens, at the standard tier and for short prompts.
// Each group names the dated copy of the provider's price page that it was read from.
std::vector<Price> ListPrices() {
  return {
      // OpenAI on 2026-11-05, from github.com/api-evangelist/posts.
      {"gpt-6-astra", 10, 50, 1},
      {"gpt-6.1-sol", 2, 10, 0.1},
      {"gpt-6-luna", 0.1, 0.5, 0.01},
      {"gpt-5.6-sol", 4, 20, 0.4},
      {"gpt-5.5", 5, 30, 0.5},
      {"gpt-5", 1.25, 10, 0.125},
      {"gpt-5-mini", 0.25, 2, 0.025},
      {"gpt-5-nano", 0.05, 0.4, 0.005},
      {"gpt-4.1", 2, 8, 0.5},
      {"gpt-4o-mini", 0.15, 0.6, 0.075},
      {"o3", 2, 8, 0.5},
      // OpenAI on 2026-06-21, from tokenmath.io.
      {"text-embedding-3-small", 0.02, 0},
      // OpenAI on 2026-05-04, from github.com/api-evangelist/openai.
      {"gpt-5.4", 2.5, 15, 0.25},
      {"gpt-5.4-mini", 0.75, 4.5, 0.075},
      {"gpt-5.4-nano", 0.2, 1.25, 0.02},
      // OpenAI on 2026-02-07, from github.com/karstenheld3/SharePoint-GPT-Middleware.
      {"gpt-5.2", 1.75, 14, 0.175},
      {"gpt-5.1", 1.25, 10, 0.125},
      {"gpt-4.1-mini", 0.4, 1.6, 0.1},
      {"gpt-4.1-nano", 0.1, 0.4, 0.025},
      {"gpt-4o", 2.5, 10, 1.25},
      {"gpt-4o-2024-05-13", 5, 15},
      // Anthropic on 2026-10-10, from docs.rs/synaps/0.10.2.
      Claude("claude-fable-5-1", 10, 50, 0.25),
      Claude("claude-fable-5", 10, 50, 1),
      Claude("claude-opus-5-5", 4, 20, 0.2),
      Claude("claude-opus-5", 5, 25, 0.5),
      Claude("claude-opus-4-8", 5, 25, 0.5),
      Claude("claude-opus-4-7", 5, 25, 0.5),
      Claude("claude-opus-4-6", 5, 25, 0.5),
      Claude("claude-opus-4-5", 5, 25, 0.5),
      Claude("claude-sonnet-5-5", 2, 10, 0.1),
      Claude("claude-sonnet-5", 2, 10, 0.2),
      Claude("claude-sonnet-4-6", 3, 15, 0.3),
      Claude("claude-sonnet-4-5", 3, 15, 0.3),
      Claude("claude-haiku-5-5", 0.1, 0.5, 0.01),
      Claude("claude-haiku-4-5", 1, 5, 0.1),
  };
}

absl::string_view WithoutDate(absl::string_view model) {
  const auto fits = [](char c, char shape) {
    return shape == '#' ? absl::ascii_isdigit(c) : c == shape;
  };
  for (const absl::string_view date : {"-####-##-##", "-########"}) {
    const size_t start = model.size() - std::min(model.size(), date.size());
    if (std::ranges::equal(model.substr(start), date, fits)) return model.substr(0, start);
  }
  return model;
}

}  // namespace

const Price* FindListPrice(absl::string_view model) {
  static const auto* const kByModel = [] {
    auto* by_model = new absl::flat_hash_map<std::string, Price>;
    for (const Price& price : ListPrices()) (*by_model)[price.model] = price;
    return by_model;
  }();
  model.remove_prefix(model.rfind('/') + 1);
  auto found = kByModel->find(model);
  if (found == kByModel->end()) found = kByModel->find(WithoutDate(model));
  return found == kByModel->end() ? nullptr : &found->second;
}

}  // namespace reprise::server
