#include "core/index/packed_vector.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "core/embed/unit_vector.h"
#include "core/index/dot_product.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

TEST(DotKernels, AgreeWithAPlainLoopAtEveryLength) {
  std::mt19937 random(1);
  for (size_t size = 0; size <= 400; ++size) {
    std::vector<int8_t> a(size);
    std::vector<int8_t> b(size);
    const auto draw = [&] {
      const int value = static_cast<int>(random() % 255) - 127;
      const int extreme = value < 0 ? -127 : 127;
      return static_cast<int8_t>(size % 2 == 0 ? value : extreme);
    };
    std::ranges::generate(a, draw);
    std::ranges::generate(b, draw);
    const int expected = std::inner_product(a.begin(), a.end(), b.begin(), 0);
    for (const DotKernel dot : DotKernels()) ASSERT_EQ(dot(a.data(), b.data(), size), expected);
  }
}

TEST(PackedVector, KeepsCosines) {
  std::mt19937 random(2);
  std::normal_distribution<float> normal;
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<float> a(384);
    std::ranges::generate(a, [&] { return normal(random); });
    std::vector<float> b = a;
    for (float& value : b) value += normal(random) * static_cast<float>(trial) / 50;
    a = Must(UnitVector(a));
    b = Must(UnitVector(b));
    EXPECT_NEAR(Cosine(PackedVector(a), PackedVector(b)),
                std::inner_product(a.begin(), a.end(), b.begin(), 0.0), 0.002);
    EXPECT_EQ(Cosine(PackedVector(b), PackedVector(b)), 1);
  }
}

TEST(PackedVector, IsEmptyWithoutADirection) {
  const PackedVector some(std::vector<float>{1, 2});
  for (const std::vector<float>& values : {std::vector<float>{}, {0, 0}, {1, NAN}, {INFINITY, 1}}) {
    EXPECT_TRUE(PackedVector(values).empty());
    EXPECT_EQ(Cosine(PackedVector(values), some), 0);
  }
  EXPECT_EQ(Cosine(some, PackedVector(std::vector<float>{1, 2, 3})), 0);
}

TEST(PackedVector, StoredFormIsFixed) {
  const std::string stored("\x04\x02\x01\x3c\x00\x81\x00", 7);
  const PackedVector vector(std::vector<float>{0, -1, 0});
  EXPECT_EQ(vector.bytes(), stored);
  EXPECT_EQ(vector.dimensions(), 3);
  EXPECT_EQ(PackedVector::FromBytes(stored), vector);
  EXPECT_EQ(PackedVector::FromBytes(""), PackedVector());
}

TEST(PackedVector, RefusesDamagedBytes) {
  const std::string good(PackedVector(std::vector<float>{0.5, -1, 0.25}).bytes());
  for (size_t i = 0; i < good.size(); ++i) {
    std::string damaged = good;
    damaged[i] ^= 1;
    EXPECT_EQ(PackedVector::FromBytes(damaged), std::nullopt) << i;
    EXPECT_EQ(PackedVector::FromBytes(good.substr(0, std::max<size_t>(i, 1))), std::nullopt) << i;
  }
  EXPECT_EQ(PackedVector::FromBytes(std::string("\x00\x00\x80\x7f\x00", 5)), std::nullopt);
}

}  // namespace
}  // namespace reprise
