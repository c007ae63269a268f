// Small dense matrices. The product picks its instructions when it runs. Eigen does so when it is
// compiled, which would hold a portable build to SSE2.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace reprise {

class Matrix {
 public:
  // Rows are padded with zeros to a multiple of this many columns.
  static constexpr size_t kLanes = 16;

  Matrix() = default;
  Matrix(size_t rows, size_t columns);
  Matrix(std::span<const float> values, size_t columns);

  size_t rows() const { return rows_; }
  size_t columns() const { return columns_; }
  size_t stride() const { return stride_; }
  std::span<float> operator[](size_t row) { return {values_.data() + (row * stride_), columns_}; }
  std::span<const float> operator[](size_t row) const {
    return {values_.data() + (row * stride_), columns_};
  }

  Matrix Transposed() const;

 private:
  size_t rows_ = 0;
  size_t columns_ = 0;
  size_t stride_ = 0;
  std::vector<float> values_;
};

Matrix operator*(const Matrix& a, const Matrix& b);

float Dot(std::span<const float> a, std::span<const float> b);
// Scales `values` to length 1, and returns the length that they had.
float Normalise(std::span<float> values);

}  // namespace reprise
