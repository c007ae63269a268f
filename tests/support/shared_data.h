#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace reprise {

// The path of a public data set kept beside the checkout. A test skips when it is absent.
inline std::optional<std::string> SharedData(const std::string& name) {
  std::string path = "../shared/data/" + name;
  if (!std::filesystem::exists(path)) return std::nullopt;
  return path;
}

}  // namespace reprise
