#include "core/verifier/matrix.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

namespace reprise {
namespace {

// Works on a tile of a few rows and one vector of columns at a time, which stays in registers.
template <size_t kBytes>
[[gnu::always_inline]] inline void Multiply(const Matrix& a, const Matrix& b, Matrix& product) {
  using Lanes [[gnu::vector_size(kBytes)]] = float;
  static_assert(sizeof(Lanes) == kBytes);
  constexpr size_t kTileRows = 8;
  for (size_t top = 0; top < a.rows(); top += kTileRows) {
    std::array<const float*, kTileRows> left{};
    for (size_t i = 0; i < kTileRows; ++i) left[i] = a[std::min(top + i, a.rows() - 1)].data();
    for (size_t column = 0; column < b.columns(); column += kBytes / sizeof(float)) {
      Lanes sums[kTileRows] = {};
      const float* right = b[0].data() + column;
      for (size_t k = 0; k < b.rows(); ++k) {
        Lanes values;
        std::memcpy(&values, right + (k * b.stride()), kBytes);
#pragma GCC unroll 8
        for (size_t i = 0; i < kTileRows; ++i) sums[i] += left[i][k] * values;
      }
#pragma GCC unroll 8
      for (size_t i = 0; i < kTileRows; ++i) {
        const Lanes sum = sums[i];
        if (top + i < a.rows()) std::memcpy(product[top + i].data() + column, &sum, kBytes);
      }
    }
  }
}

using Kernel = void (*)(const Matrix&, const Matrix&, Matrix&);

void MultiplyPortably(const Matrix& a, const Matrix& b, Matrix& product) {
  Multiply<16>(a, b, product);
}

#ifdef __x86_64__
[[gnu::target("avx2,fma")]] void MultiplyAvx2(const Matrix& a, const Matrix& b, Matrix& product) {
  Multiply<32>(a, b, product);
}

[[gnu::target("avx512f")]] void MultiplyAvx512(const Matrix& a, const Matrix& b, Matrix& product) {
  Multiply<64>(a, b, product);
}
#endif

Kernel FastestKernel() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) return MultiplyAvx512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return MultiplyAvx2;
#endif
  return MultiplyPortably;
}

}  // namespace

Matrix::Matrix(size_t rows, size_t columns)
    : rows_(rows),
      columns_(columns),
      stride_((columns + kLanes - 1) / kLanes * kLanes),
      values_(rows * stride_) {}

Matrix::Matrix(std::span<const float> values, size_t columns)
    : Matrix(values.size() / columns, columns) {
  for (size_t row = 0; row < rows_; ++row) {
    std::ranges::copy(values.subspan(row * columns, columns), (*this)[row].begin());
  }
}

Matrix Matrix::Transposed() const {
  Matrix transposed(columns_, rows_);
  for (size_t row = 0; row < rows_; ++row) {
    for (size_t column = 0; column < columns_; ++column) {
      transposed[column][row] = (*this)[row][column];
    }
  }
  return transposed;
}

Matrix operator*(const Matrix& a, const Matrix& b) {
  static const Kernel kKernel = FastestKernel();
  Matrix product(a.rows(), b.columns());
  kKernel(a, b, product);
  return product;
}

float Dot(std::span<const float> a, std::span<const float> b) {
  std::array<float, 8> sums{};  // Several, so that the compiler may use vectors.
  size_t i = 0;
  for (; i + sums.size() <= a.size(); i += sums.size()) {
    for (size_t lane = 0; lane < sums.size(); ++lane) sums[lane] += a[i + lane] * b[i + lane];
  }
  float total = 0;
  for (; i < a.size(); ++i) total += a[i] * b[i];
  for (const float sum : sums) total += sum;
  return total;
}

float Normalise(std::span<float> values) {
  const float length = std::sqrt(Dot(values, values));
  const float factor = 1 / std::max(length, 1e-12F);
  for (float& value : values) value *= factor;
  return length;
}

}  // namespace reprise
