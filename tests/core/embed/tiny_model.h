// A small BERT with random weights: it can write itself as a model folder, and run itself in the
// plainest way.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace reprise {

class TinyModel {
 public:
  using Vector = std::vector<double>;

  // The ids of "[UNK] [CLS] [SEP] cat Cat ##s sat café cafe" count up from 0.
  static constexpr int kPositions = 24;

  TinyModel();
  ~TinyModel();

  std::string folder() const { return folder_; }
  void Write(const std::string& file, const std::string& text) const;
  void Delete(const std::string& file) const;

  // Writes config.json, after applying a JSON merge patch.
  void WriteConfig(const std::string& patch = "{}") const;
  // Every weight is exact in F32, F16 and BF16. `renames` are applied to each tensor's name.
  void WriteWeights(const std::string& type = "F32",
                    const std::map<std::string, std::string>& renames = {}) const;

  // The final state of each token.
  std::vector<Vector> Run(const std::vector<int>& ids) const;

  struct Tensor {
    std::vector<size_t> shape;
    Vector values;
  };
  std::map<std::string, Tensor> tensors;

 private:
  Vector Dense(const std::string& name, const Vector& input) const;
  Vector Normalise(const std::string& name, Vector input, const Vector& residual) const;
  Vector Attend(const std::string& name, const Vector& token, const std::vector<Vector>& all) const;

  std::filesystem::path folder_;
};

}  // namespace reprise
