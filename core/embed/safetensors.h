#pragma once

#include <cstddef>
#include <cstdint>
#include <istream>
#include <memory>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise {

// Reads the tensors of a .safetensors file one at a time. Errors begin with the file's path.
class Safetensors {
 public:
  static absl::StatusOr<Safetensors> Open(const std::string& path);
  // `name` stands for the path.
  static absl::StatusOr<Safetensors> FromBytes(const std::string& name, absl::string_view bytes);

  bool Has(const std::string& name) const { return tensors_.contains(name); }

  // The values of an F32, F16 or BF16 tensor, which must have this shape and be finite.
  absl::StatusOr<std::vector<float>> Read(const std::string& name,
                                          const std::vector<size_t>& shape);

 private:
  struct Tensor {
    std::string type;
    std::vector<size_t> shape;
    uint64_t offset = 0;  // From the start of the file.
    uint64_t bytes = 0;
  };

  absl::Status ReadHeader(uint64_t file_bytes);
  absl::Status Error(const std::string& cause) const;

  std::string path_;
  std::unique_ptr<std::istream> file_;
  absl::flat_hash_map<std::string, Tensor> tensors_;
};

}  // namespace reprise
