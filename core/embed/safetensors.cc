#include "core/embed/safetensors.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <span>
#include <sstream>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"

namespace reprise {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr uint64_t kMaxHeaderBytes = uint64_t{16} << 20;

float FromBfloat16(uint16_t bits) { return std::bit_cast<float>(uint32_t{bits} << 16); }

float FromFloat16(uint16_t bits) {
  const int exponent = (bits >> 10) & 0x1f;
  const int fraction = bits & 0x3ff;
  if (exponent == 0x1f) return NAN;
  const float size = exponent == 0
                         ? std::ldexp(static_cast<float>(fraction), -24)
                         : std::ldexp(static_cast<float>(fraction + 0x400), exponent - 25);
  return (bits & 0x8000) == 0 ? size : -size;
}

template <typename T>
bool ReadInto(std::istream& file, std::span<T> values) {
  return file
      .read(reinterpret_cast<char*>(values.data()),
            static_cast<std::streamsize>(values.size_bytes()))
      .good();
}

// Whether `shape` describes exactly `count` values. Dividing cannot overflow.
bool HasCount(const std::vector<size_t>& shape, uint64_t count) {
  for (const size_t length : shape) {
    if (length == 0 || count % length != 0) return false;
    count /= length;
  }
  return count == 1;
}

}  // namespace

absl::StatusOr<Safetensors> Safetensors::Open(const std::string& path) {
  Safetensors reader;
  reader.path_ = path;
  std::error_code error;
  const uint64_t file_bytes = std::filesystem::file_size(path, error);
  if (error) return reader.Error(error.message());
  reader.file_ = std::make_unique<std::ifstream>(path, std::ios::binary);
  if (!*reader.file_) return reader.Error("cannot be opened");
  REPRISE_RETURN_IF_ERROR(reader.ReadHeader(file_bytes));
  return reader;
}

absl::StatusOr<Safetensors> Safetensors::FromBytes(const std::string& name,
                                                   absl::string_view bytes) {
  Safetensors reader;
  reader.path_ = name;
  reader.file_ = std::make_unique<std::istringstream>(std::string(bytes));
  REPRISE_RETURN_IF_ERROR(reader.ReadHeader(bytes.size()));
  return reader;
}

absl::Status Safetensors::ReadHeader(uint64_t file_bytes) {
  uint64_t header_bytes = 0;
  if (!ReadInto(*file_, std::span(&header_bytes, 1)) || header_bytes > kMaxHeaderBytes) {
    return Error("not a safetensors file (a Git LFS pointer must be fetched first)");
  }
  std::string header(header_bytes, '\0');
  if (!ReadInto(*file_, std::span(header))) return Error("the file is cut short");
  const uint64_t start = sizeof(header_bytes) + header_bytes;
  try {
    const nlohmann::json tensors = nlohmann::json::parse(header);
    for (const auto& [name, tensor] : tensors.items()) {
      if (name == "__metadata__") continue;
      const auto [begin, end] = tensor.at("data_offsets").get<std::array<uint64_t, 2>>();
      if (begin > end || end > file_bytes - start) return Error("the file is cut short");
      tensors_[name] = {tensor.at("dtype").get<std::string>(),
                        tensor.at("shape").get<std::vector<size_t>>(), start + begin, end - begin};
    }
  } catch (const nlohmann::json::exception&) {
    return Error("the header is damaged");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<float>> Safetensors::Read(const std::string& name,
                                                     const std::vector<size_t>& shape) {
  const auto found = tensors_.find(name);
  if (found == tensors_.end()) return Error(absl::StrCat("there is no tensor ", name));
  const Tensor& tensor = found->second;
  if (tensor.shape != shape) {
    return Error(absl::StrCat(name, " is ", absl::StrJoin(tensor.shape, "x"),
                              ", but config.json implies ", absl::StrJoin(shape, "x")));
  }
  const bool half = tensor.type == "F16" || tensor.type == "BF16";
  if (!half && tensor.type != "F32") {
    return Error(absl::StrCat(name, " is ", tensor.type, "; it must be F32, F16 or BF16"));
  }
  const size_t count = tensor.bytes / (half ? sizeof(uint16_t) : sizeof(float));
  if (!HasCount(shape, count)) return Error(absl::StrCat(name, " has the wrong length"));

  std::vector<float> values(count);
  std::vector<uint16_t> halves(half ? count : 0);
  file_->seekg(static_cast<std::streamoff>(tensor.offset));
  if (!(half ? ReadInto(*file_, std::span(halves)) : ReadInto(*file_, std::span(values)))) {
    return Error(absl::StrCat("cannot read ", name));
  }
  std::ranges::transform(halves, values.begin(), tensor.type == "F16" ? FromFloat16 : FromBfloat16);
  if (!std::ranges::all_of(values, [](float value) { return std::isfinite(value); })) {
    return Error(absl::StrCat(name, " holds a value that is not finite"));
  }
  return values;
}

absl::Status Safetensors::Error(const std::string& cause) const {
  return absl::InvalidArgumentError(absl::StrCat(path_, ": ", cause));
}

}  // namespace reprise
