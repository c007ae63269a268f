// The product of a model's weights and a few rows of activations, both rounded to bytes.
//
// Most of an embedding's time goes on these products. On a small model and a short text, OpenVINO's
// kernel for them takes twice as long as this one, which does the same arithmetic. This one also
// lets every compiled copy of the model share one set of weights.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace reprise {

// Activations are rounded in groups of this many, so an outlier blurs only its own group.
inline constexpr size_t kQuantisationGroup = 64;

// A matrix with a row for each output, in signed bytes, and what 1 stands for in each row.
struct RoundedMatrix {
  RoundedMatrix(std::span<const float> values, size_t outputs);

  size_t outputs() const { return units.size(); }
  size_t inputs() const { return bytes.size() / outputs(); }

  std::vector<int8_t> bytes;
  std::vector<float> units;
};

// Thread-safe.
class ByteMatrix {
 public:
  // True if the processor has AVX-512 VNNI, and the matrix divides into the kernel's tiles.
  static bool Suits(const RoundedMatrix& matrix);

  // `matrix` must suit. `bias` has a value for each output.
  ByteMatrix(const RoundedMatrix& matrix, std::vector<float> bias);

  size_t inputs() const { return inputs_; }
  size_t outputs() const { return units_.size(); }

  // For each row of `in`, which has at least one, writes the matrix times that row, plus the bias,
  // as a row of `out`. No row's result depends on another.
  void Apply(std::span<const float> in, std::span<float> out) const;

  // One vector register of weights: four inputs of each of sixteen outputs, made unsigned.
  struct alignas(64) Block {
    uint8_t bytes[16][4];
  };

 private:
  size_t inputs_;
  std::vector<Block> blocks_;  // In the order that Apply reads them.
  std::vector<float> units_;
  std::vector<float> bias_;
};

}  // namespace reprise
