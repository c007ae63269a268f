#include "core/embed/byte_matrix.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <utility>

#include "core/embed/fixed_point.h"

#ifdef __x86_64__
#pragma GCC diagnostic push
#ifndef __clang__  // GCC 12 warns of this header's deliberately undefined vectors.
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

namespace reprise {
namespace {

using Block = ByteMatrix::Block;

constexpr size_t kLanes = 16;  // The outputs in a block,
constexpr size_t kQuad = 4;    // and the inputs.
// A tile of the result is up to kTileRows by a panel of outputs, which fills half the registers.
constexpr size_t kTileRows = 8;
constexpr size_t kPanelBlocks = 2;
constexpr size_t kPanel = kPanelBlocks * kLanes;
// x86 multiplies unsigned bytes by signed ones, so each weight is stored with this added.
constexpr int kWeightOffset = 128;

}  // namespace

RoundedMatrix::RoundedMatrix(std::span<const float> values, size_t outputs)
    : bytes(values.size()), units(outputs) {
  const size_t width = inputs();
  for (size_t row = 0; row < outputs; ++row) {
    units[row] = ToFixedPoint(values.subspan(row * width, width), &bytes[row * width]);
  }
}

ByteMatrix::ByteMatrix(const RoundedMatrix& matrix, std::vector<float> bias)
    : inputs_(matrix.inputs()),
      blocks_(matrix.bytes.size() / sizeof(Block)),
      units_(matrix.units),
      bias_(std::move(bias)) {
  for (size_t output = 0; output < outputs(); ++output) {
    Block* const panel = &blocks_[output / kPanel * (inputs_ / kQuad) * kPanelBlocks];
    for (size_t input = 0; input < inputs_; ++input) {
      Block& block = panel[input / kQuad * kPanelBlocks + output % kPanel / kLanes];
      block.bytes[output % kLanes][input % kQuad] =
          static_cast<uint8_t>(matrix.bytes[output * inputs_ + input] + kWeightOffset);
    }
  }
}

#ifdef __x86_64__
// NOLINTBEGIN(portability-simd-intrinsics): Suits checks for them at run time.
#define REPRISE_VNNI __attribute__((target("avx512dq,avx512vnni")))

namespace {

// A group of activations, rounded.
struct Group {
  std::array<int32_t, kQuantisationGroup / kQuad> quads;  // Four signed bytes each.
  int32_t correction;                                     // Cancels kWeightOffset.
  float unit;
};

REPRISE_VNNI void Round(const float* values, Group& group) {
  constexpr size_t kParts = kQuantisationGroup / kLanes;
  __m512 largest = _mm512_set1_ps(1e-20F);
  for (size_t i = 0; i < kParts; ++i) {
    largest = _mm512_max_ps(largest, _mm512_abs_ps(_mm512_loadu_ps(values + i * kLanes)));
  }
  group.unit = _mm512_reduce_max_ps(largest) / INT8_MAX;
  const __m512 stretch = _mm512_set1_ps(1 / group.unit);
  __m512i sum = _mm512_setzero_si512();
  for (size_t i = 0; i < kParts; ++i) {
    const __m512i part = _mm512_cvtps_epi32(_mm512_loadu_ps(values + i * kLanes) * stretch);
    const __m128i bytes = _mm512_cvtsepi32_epi8(part);
    _mm_storeu_si128(reinterpret_cast<__m128i*>(&group.quads[i * kLanes / kQuad]), bytes);
    sum = _mm512_add_epi32(sum, _mm512_cvtepi8_epi32(bytes));  // Not `part`: NaN makes that huge.
  }
  group.correction = -kWeightOffset * _mm512_reduce_add_epi32(sum);
}

// One panel of a product, from some row on.
struct Panel {
  const Block* weights;
  std::array<const Block*, 2> next;  // The halves of the next panel's weights.
  const float* units;
  const float* bias;
  const Group* in;
  size_t groups_per_row;
  float* out;
  size_t outputs_per_row;
};

// Meanwhile it fetches half a panel from `ahead` on, so that waiting for memory overlaps the work.
template <size_t kRows>
REPRISE_VNNI void MultiplyTile(const Panel& panel, const Block* ahead) {
  constexpr size_t kSums = kRows * kPanelBlocks;
  __m512 totals[kSums] = {};
  const Block* weights = panel.weights;
  for (const Group* in = panel.in; in < panel.in + panel.groups_per_row; ++in) {
    const auto group = [&](size_t sum) { return in + sum / kPanelBlocks * panel.groups_per_row; };
    __m512i sums[kSums];
#pragma GCC unroll 16
    for (size_t i = 0; i < kSums; ++i) sums[i] = _mm512_set1_epi32(group(i)->correction);
#pragma GCC unroll 4
    for (size_t quad = 0; quad < kQuantisationGroup / kQuad; ++quad, weights += kPanelBlocks) {
      __builtin_prefetch(ahead++);
#pragma GCC unroll 16
      for (size_t i = 0; i < kSums; ++i) {
        sums[i] = _mm512_dpbusd_epi32(sums[i], _mm512_load_si512(weights + i % kPanelBlocks),
                                      _mm512_set1_epi32(group(i)->quads[quad]));
      }
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < kSums; ++i) {
      totals[i] =
          _mm512_fmadd_ps(_mm512_cvtepi32_ps(sums[i]), _mm512_set1_ps(group(i)->unit), totals[i]);
    }
  }
#pragma GCC unroll 16
  for (size_t i = 0; i < kSums; ++i) {
    const size_t output = i % kPanelBlocks * kLanes;
    _mm512_storeu_ps(panel.out + i / kPanelBlocks * panel.outputs_per_row + output,
                     _mm512_fmadd_ps(totals[i], _mm512_loadu_ps(panel.units + output),
                                     _mm512_loadu_ps(panel.bias + output)));
  }
}

// A tile of few rows leaves the multipliers waiting, so the tiles are made as even as can be.
void MultiplyRows(Panel panel, size_t rows) {
  static constexpr std::array<void (*)(const Panel&, const Block*), kTileRows> kByRows = {
      MultiplyTile<1>, MultiplyTile<2>, MultiplyTile<3>, MultiplyTile<4>,
      MultiplyTile<5>, MultiplyTile<6>, MultiplyTile<7>, MultiplyTile<8>};
  for (size_t tiles = (rows + kTileRows - 1) / kTileRows; tiles > 0; --tiles) {
    const size_t taken = rows / tiles;
    kByRows[taken - 1](panel, panel.next[tiles % 2 == 0 ? 0 : 1]);
    panel.in += taken * panel.groups_per_row;
    panel.out += taken * panel.outputs_per_row;
    rows -= taken;
  }
}

}  // namespace

bool ByteMatrix::Suits(const RoundedMatrix& matrix) {
  return __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vnni") &&
         matrix.inputs() % kQuantisationGroup == 0 && matrix.outputs() % kPanel == 0;
}

void ByteMatrix::Apply(std::span<const float> in, std::span<float> out) const {
  const size_t count = in.size() / kQuantisationGroup;
  const auto groups = std::make_unique_for_overwrite<Group[]>(count);
  for (size_t i = 0; i < count; ++i) Round(&in[i * kQuantisationGroup], groups[i]);
  const auto weights = [this](size_t output) {
    return &blocks_[std::min(output, outputs() - kLanes) * inputs_ / sizeof(Block)];
  };
  for (size_t first = 0; first < outputs(); first += kPanel) {
    MultiplyRows({.weights = weights(first),
                  .next = {weights(first + kPanel), weights(first + kPanel + kLanes)},
                  .units = &units_[first],
                  .bias = &bias_[first],
                  .in = groups.get(),
                  .groups_per_row = inputs_ / kQuantisationGroup,
                  .out = &out[first],
                  .outputs_per_row = outputs()},
                 in.size() / inputs_);
  }
}

// NOLINTEND(portability-simd-intrinsics)
#else

bool ByteMatrix::Suits(const RoundedMatrix& /*matrix*/) { return false; }
void ByteMatrix::Apply(std::span<const float> /*in*/, std::span<float> /*out*/) const {
  std::abort();
}

#endif

}  // namespace reprise
