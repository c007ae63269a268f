#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "absl/strings/ascii.h"
#include "core/embed/embedder.h"

namespace reprise {

// A bag of words, for unit tests. Case, punctuation and order are ignored, and texts of m and n
// different words that share k of them have a cosine close to k / sqrt(m n).
class HashingEmbedder final : public Embedder {
 public:
  static constexpr size_t kDimensions = 384;
  static constexpr size_t kWindowBytes = 1024;

  absl::string_view model_id() const override { return "hashing"; }

  bool CanRepresent(absl::string_view text) const override {
    return text.size() <= kWindowBytes && std::ranges::any_of(text, IsWordByte);
  }

  absl::StatusOr<std::vector<float>> Embed(absl::string_view text,
                                           Urgency /*urgency*/) const override {
    std::vector<float> sum(kDimensions);
    uint64_t word = 0;
    for (const char byte : text.substr(0, kWindowBytes)) {
      if (IsWordByte(byte)) {
        word = Mix(word + static_cast<unsigned char>(absl::ascii_tolower(byte)));
      } else if (word != 0) {
        AddWord(word, sum);
        word = 0;
      }
    }
    if (word != 0 || Length(sum) == 0) AddWord(word, sum);
    const float length = Length(sum);
    for (float& value : sum) value /= length;
    return sum;
  }

 private:
  static bool IsWordByte(char byte) {
    return absl::ascii_isalnum(byte) || !absl::ascii_isascii(byte);
  }

  static uint64_t Mix(uint64_t bits) {
    bits = (bits + 1) * 0x9e3779b97f4a7c15;
    return bits ^ (bits >> 29);
  }

  // Each word is a fixed pattern of signs, so different words are nearly orthogonal.
  static void AddWord(uint64_t word, std::vector<float>& sum) {
    for (float& value : sum) {
      word = Mix(word);
      value += word >> 63 == 0 ? 1 : -1;
    }
  }

  static float Length(const std::vector<float>& values) {
    return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0F));
  }
};

}  // namespace reprise
