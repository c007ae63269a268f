// The verifier's arithmetic. bench/verifier/model.py is the same in PyTorch, and trains the
// weights.
//
// Each token is aligned with its counterpart in the other prompt. One layer describes how the two
// differ, and another weighs that beside the tokens around it and a summary of both prompts.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/verifier/alignment.h"
#include "core/verifier/matrix.h"

namespace reprise {

// Thread-safe.
class Network {
 public:
  // `weights` is a safetensors file, for a model whose token vectors have this width.
  static absl::StatusOr<Network> Load(absl::string_view weights, size_t width);

  // Keeps the directions in which the model's token states vary most: a third of them.
  Matrix Compress(const Matrix& states) const { return states * basis_; }

  // `states` are compressed, and `words` are the tokens' vectors out of context.
  TokenRows Prepare(std::vector<int32_t> ids, Matrix states, Matrix words) const;

  // For each token of `a`, and then of `b`, the log-odds that it calls for another answer. The
  // model's marks at either end have none.
  std::pair<std::vector<float>, std::vector<float>> Doubts(const TokenRows& a,
                                                           const TokenRows& b) const;

 private:
  struct Layer {
    Matrix operator()(const Matrix& input) const;

    Matrix weight;
    std::vector<float> bias;  // May be empty.
  };

  Network() = default;

  Matrix Describe(const TokenRows& one, const TokenRows& other, const Alignment& alignment) const;
  std::vector<float> Weigh(const Matrix& described, const Matrix& others) const;

  Matrix basis_;
  Layer context_;
  Layer word_;
  Layer describe_;
  Layer surround_;
  Layer weigh_;
  Layer doubt_;
};

}  // namespace reprise
