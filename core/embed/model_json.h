// Reading the JSON files of a model folder.
#pragma once

#include <filesystem>
#include <nlohmann/json.hpp>
#include <string>
#include <system_error>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "core/base/status.h"
#include "core/io/text_file.h"

namespace reprise::model_json {

using Json = nlohmann::json;

inline bool Exists(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

inline absl::Status Refuse(absl::string_view cause) { return absl::InvalidArgumentError(cause); }

// Hands the contents of `path` to `read`, and names the file in any error.
template <typename Read>
absl::Status ReadJson(const std::filesystem::path& path, Read read) {
  REPRISE_ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  absl::Status status;
  try {
    status = read(Json::parse(text));
  } catch (const Json::exception& error) {
    const absl::string_view what = error.what();
    status = Refuse(what.substr(what.find(' ') + 1));  // Without the library's error code.
  }
  return WithContext(status, path.string());
}

template <typename Read>
absl::Status ReadJsonIfPresent(const std::filesystem::path& path, Read read) {
  return Exists(path) ? ReadJson(path, read) : absl::OkStatus();
}

// A missing setting and a null one mean the same.
template <typename T>
T Get(const Json& object, const char* key, T otherwise) {
  return object.contains(key) && !object[key].is_null() ? object[key].get<T>() : otherwise;
}

}  // namespace reprise::model_json
