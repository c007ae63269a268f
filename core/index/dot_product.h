#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace reprise {

// The dot product of two rows of `size` values, each from -127 to 127.
using DotKernel = int32_t (*)(const int8_t* a, const int8_t* b, size_t size);

// The kernels that this processor can run, the fastest first. All give the same result.
std::span<const DotKernel> DotKernels();

}  // namespace reprise
