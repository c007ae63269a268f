// The stored form of what the risk model has learned: little-endian numbers and counted lists, in
// the order that each class's Fields method names them. One method serves both directions, so the
// two cannot drift apart.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/strings/string_view.h"

namespace reprise {

static_assert(std::endian::native == std::endian::little);

class Archive {
 public:
  static Archive ForWriting() { return {/*reading=*/false, {}}; }
  // `bytes` must outlive the archive.
  static Archive ForReading(absl::string_view bytes) { return {/*reading=*/true, bytes}; }

  template <typename... Values>
  void operator()(Values&... values) {
    (Pass(values), ...);
  }

  // Marks what is being read as damaged, unless `sound`.
  void Require(bool sound) { ok_ &= sound; }
  // Whether exactly the whole input was read, and was sound.
  bool Finished() const { return ok_ && unread_.empty(); }
  std::string TakeBytes() { return std::move(written_); }

 private:
  Archive(bool reading, absl::string_view bytes) : reading_(reading), unread_(bytes) {}

  template <typename T>
  void Pass(T& value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      static_assert(!std::is_same_v<T, bool>, "not every byte is a bool");
      PassBytes(&value, sizeof(value));
      if constexpr (std::is_floating_point_v<T>) Require(std::isfinite(value));
    } else {
      value.Fields(*this);
    }
  }

  template <typename T, size_t kSize>
  void Pass(std::array<T, kSize>& values) {
    for (T& value : values) Pass(value);
  }

  template <typename T>
  void Pass(std::vector<T>& values) {
    auto size = static_cast<uint16_t>(values.size());
    Pass(size);
    if (reading_) values.clear();
    if (reading_ && size <= unread_.size()) values.reserve(size);
    for (size_t i = 0; i < size && (ok_ || !reading_); ++i) {
      Pass(reading_ ? values.emplace_back() : values[i]);
    }
  }

  void PassBytes(void* bytes, size_t size) {
    if (!reading_) {
      written_.append(static_cast<const char*>(bytes), size);
      return;
    }
    Require(unread_.size() >= size);
    if (!ok_) return;
    std::memcpy(bytes, unread_.data(), size);
    unread_.remove_prefix(size);
  }

  bool reading_;
  bool ok_ = true;
  absl::string_view unread_;
  std::string written_;
};

}  // namespace reprise
