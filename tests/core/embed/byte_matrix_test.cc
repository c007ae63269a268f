#include "core/embed/byte_matrix.h"

#include <cmath>
#include <random>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace reprise {
namespace {

constexpr size_t kInputs = 3 * kQuantisationGroup;
constexpr size_t kOutputs = 96;

class ByteMatrixTest : public testing::Test {
 protected:
  void SetUp() override {
    if (!ByteMatrix::Suits(rounded_)) GTEST_SKIP() << "this processor has no AVX-512 VNNI";
  }

  // Whole numbers, with 127 or -127 in each group, so that rounding to bytes loses nothing.
  std::vector<float> Exact(size_t count) {
    std::vector<float> values(count);
    for (float& value : values) value = static_cast<float>(random_() % 255) - 127;
    for (size_t i = 0; i < count; i += kQuantisationGroup) {
      values[i + random_() % kQuantisationGroup] = random_() % 2 == 0 ? 127 : -127;
    }
    return values;
  }

  std::vector<float> Apply(std::span<const float> in) const {
    std::vector<float> out(in.size() / kInputs * kOutputs, NAN);
    ByteMatrix(rounded_, bias_).Apply(in, out);
    return out;
  }

  std::vector<float> PlainProduct(const std::vector<float>& in) const {
    std::vector<float> out;
    for (size_t start = 0; start < in.size(); start += kInputs) {
      for (size_t output = 0; output < kOutputs; ++output) {
        double sum = bias_[output];
        for (size_t i = 0; i < kInputs; ++i) sum += in[start + i] * weights_[output * kInputs + i];
        out.push_back(static_cast<float>(sum));
      }
    }
    return out;
  }

  std::mt19937 random_{1};
  const std::vector<float> weights_ = Exact(kOutputs * kInputs);
  const std::vector<float> bias_ = std::vector(weights_.begin(), weights_.begin() + kOutputs);
  const RoundedMatrix rounded_{weights_, kOutputs};
};

TEST_F(ByteMatrixTest, GivesThePlainProductOfAnyNumberOfRows) {
  for (size_t rows = 1; rows <= 25; ++rows) {
    const std::vector<float> in = Exact(rows * kInputs);
    EXPECT_EQ(Apply(in), PlainProduct(in)) << rows;
  }
}

TEST_F(ByteMatrixTest, EachGroupHasAScaleOfItsOwn) {
  std::vector<float> in = Exact(2 * kInputs);
  for (size_t i = 0; i < kQuantisationGroup; ++i) {
    in[i] *= 8;
    in[kInputs + i] = 0;
  }
  EXPECT_EQ(Apply(in), PlainProduct(in));
}

TEST_F(ByteMatrixTest, ARowsResultDoesNotDependOnTheOthers) {
  std::vector<float> in(11 * kInputs);
  std::normal_distribution<float> normal;
  for (float& value : in) value = normal(random_);
  const std::vector<float> together = Apply(in);
  for (size_t row = 0; row < 11; ++row) {
    EXPECT_THAT(Apply(std::span(in).subspan(row * kInputs, kInputs)),
                testing::ElementsAreArray(&together[row * kOutputs], kOutputs));
  }
}

TEST_F(ByteMatrixTest, AnInfiniteInputSpoilsOnlyItsOwnRow) {
  std::vector<float> in = Exact(2 * kInputs);
  const std::vector<float> sound = PlainProduct(in);
  in[0] = INFINITY;
  const std::vector<float> out = Apply(in);
  for (size_t i = 0; i < kOutputs; ++i) {
    EXPECT_FALSE(std::isfinite(out[i]));
    EXPECT_EQ(out[kOutputs + i], sound[kOutputs + i]);
  }
}

TEST_F(ByteMatrixTest, DoesNotSuitAMatrixThatItsTilesDoNotCover) {
  EXPECT_FALSE(ByteMatrix::Suits(RoundedMatrix(weights_, kOutputs / 2)));
  EXPECT_FALSE(ByteMatrix::Suits(RoundedMatrix(weights_, kOutputs * 2)));
}

}  // namespace
}  // namespace reprise
