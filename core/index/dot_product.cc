#include "core/index/dot_product.h"

#include <vector>

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace reprise {
namespace {

// Blocks of a fixed length let the compiler use the baseline's vectors: SSE2 or NEON.
int32_t DotPortable(const int8_t* a, const int8_t* b, size_t size) {
  constexpr size_t kBlock = 64;
  int32_t sum = 0;
  size_t i = 0;
  for (; i + kBlock <= size; i += kBlock) {
    for (size_t j = 0; j < kBlock; ++j) sum += a[i + j] * b[i + j];
  }
  for (; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

#ifdef __x86_64__
// NOLINTBEGIN(portability-simd-intrinsics): these are chosen at run time.

__attribute__((target("avx2"))) int32_t SumOfLanes(__m256i lanes) {
  __m128i sum = _mm_add_epi32(_mm256_castsi256_si128(lanes), _mm256_extracti128_si256(lanes, 1));
  sum = _mm_add_epi32(sum, _mm_unpackhi_epi64(sum, sum));
  return _mm_cvtsi128_si32(sum) + _mm_extract_epi32(sum, 1);
}

// x86 multiplies unsigned bytes by signed ones, so both kernels move the sign of `a` onto `b`.
__attribute__((target("avx2"))) int32_t DotAvx2(const int8_t* a, const int8_t* b, size_t size) {
  __m256i sum = _mm256_setzero_si256();
  size_t i = 0;
  for (; i + sizeof(__m256i) <= size; i += sizeof(__m256i)) {
    const __m256i x = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(a + i));
    const __m256i y = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(b + i));
    const __m256i pairs = _mm256_maddubs_epi16(_mm256_abs_epi8(x), _mm256_sign_epi8(y, x));
    sum = _mm256_add_epi32(sum, _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
  }
  int32_t total = SumOfLanes(sum);
  for (; i < size; ++i) total += a[i] * b[i];
  return total;
}

__attribute__((target("avx512bw,avx512vnni"))) int32_t DotVnni(const int8_t* a, const int8_t* b,
                                                               size_t size) {
  const __m512i zero = _mm512_setzero_si512();
  __m512i sum = zero;
  size_t i = 0;
  for (; i + sizeof(__m512i) <= size; i += sizeof(__m512i)) {
    const __m512i x = _mm512_loadu_si512(a + i);
    const __m512i y = _mm512_loadu_si512(b + i);
    const __m512i signed_y = _mm512_mask_sub_epi8(y, _mm512_movepi8_mask(x), zero, y);
    sum = _mm512_dpbusd_epi32(sum, _mm512_abs_epi8(x), signed_y);
  }
  constexpr __mmask8 kAllLanes = 0xf;
  int32_t total = SumOfLanes(_mm256_add_epi32(_mm512_maskz_extracti64x4_epi64(kAllLanes, sum, 0),
                                              _mm512_maskz_extracti64x4_epi64(kAllLanes, sum, 1)));
  for (; i < size; ++i) total += a[i] * b[i];
  return total;
}

// NOLINTEND(portability-simd-intrinsics)
#endif

std::vector<DotKernel> DetectKernels() {
  std::vector<DotKernel> kernels;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vnni")) {
    kernels.push_back(DotVnni);
  }
  if (__builtin_cpu_supports("avx2")) kernels.push_back(DotAvx2);
#endif
  kernels.push_back(DotPortable);
  return kernels;
}

}  // namespace

std::span<const DotKernel> DotKernels() {
  static const std::vector<DotKernel> kKernels = DetectKernels();
  return kKernels;
}

}  // namespace reprise
