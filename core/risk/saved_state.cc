#include "core/risk/saved_state.h"

#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace reprise {
namespace {

using Json = nlohmann::json;

constexpr int kFormat = 2;
constexpr absl::string_view kOpeningOfFormat1("\1\0\0\0", 4);

template <typename Value, typename Visit>
concept HasFields = requires(Value value, Visit visit) { value.Fields(visit); };

struct Writer {
  template <typename Value>
  void operator()(const char* name, Value& value) {
    if constexpr (HasFields<Value, Writer>) {
      Writer inner{json[name]};
      value.Fields(inner);
    } else {
      json[name] = value;
    }
  }

  // The most recently used first.
  template <typename Value>
  void operator()(const char* name, LruMap<Digest, Value>& table) {
    Json& rows = json[name] = Json::array();
    for (auto [key, value] : table) {
      Writer row{rows.emplace_back(Json{{"key", key.Hex()}})};
      value.Fields(row);
    }
  }

  Json& json;
};

// Leaves a field that was not saved as it is. Throws if one has another type.
struct Reader {
  template <typename Value>
  void operator()(const char* name, Value& value) {
    if (!json.contains(name)) return;
    if constexpr (HasFields<Value, Reader>) {
      Reader inner{json[name]};
      value.Fields(inner);
    } else {
      json[name].get_to(value);
    }
  }

  template <typename Value>
  void operator()(const char* name, LruMap<Digest, Value>& table) {
    const Json& rows = json.at(name);
    for (auto row = rows.rbegin(); row != rows.rend(); ++row) {
      const auto key = Digest::FromBytes(absl::HexStringToBytes(row->at("key").get<std::string>()));
      Reader inner{*row};
      if (key) table.Put(*key, {}).Fields(inner);
    }
  }

  const Json& json;
};

}  // namespace

std::string SaveState(LearnedState state, absl::string_view learned_with) {
  Json json = {{"format", kFormat}, {"learned_with", std::string(learned_with)}};
  Writer writer{json};
  state.Fields(writer);
  return json.dump(-1, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace);
}

absl::StatusOr<LearnedState> LoadState(absl::string_view saved, absl::string_view learned_with,
                                       LearnedState fresh) {
  if (saved.empty() || absl::StartsWith(saved, kOpeningOfFormat1)) return fresh;
  try {
    const Json json = Json::parse(saved);
    if (const int format = json.at("format"); format > kFormat) {
      return absl::FailedPreconditionError(absl::StrCat(
          "the learned risk was saved in format ", format, ", and this release reads ", kFormat));
    }
    Reader reader{json};
    if (json.at("learned_with").get<std::string>() == learned_with) fresh.Fields(reader);
    return fresh;
  } catch (const Json::exception&) {
    return absl::DataLossError("the saved risk model is damaged");
  }
}

}  // namespace reprise
