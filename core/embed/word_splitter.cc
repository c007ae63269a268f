#include "core/embed/word_splitter.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "absl/strings/ascii.h"

namespace reprise {
namespace {

constexpr char32_t kFirstBeyondAscii = 0x80;

// As BERT defines them.
constexpr std::array<std::pair<char32_t, char32_t>, 7> kIdeographs = {{{0x3400, 0x4DBF},
                                                                       {0x4E00, 0x9FFF},
                                                                       {0xF900, 0xFAFF},
                                                                       {0x20000, 0x2A6DF},
                                                                       {0x2A700, 0x2B81F},
                                                                       {0x2B920, 0x2CEAF},
                                                                       {0x2F800, 0x2FA1F}}};

bool InCategories(char32_t character, utf8proc_category_t first, utf8proc_category_t last) {
  const utf8proc_category_t category = utf8proc_category(static_cast<utf8proc_int32_t>(character));
  return category >= first && category <= last;
}

bool InCategory(char32_t character, utf8proc_category_t category) {
  return InCategories(character, category, category);
}

// The canonical decomposition of one character.
class Decomposition {
 public:
  explicit Decomposition(char32_t character)
      : size_(utf8proc_decompose_char(static_cast<utf8proc_int32_t>(character), parts_.data(),
                                      kMostParts, UTF8PROC_DECOMPOSE, nullptr)) {}

  std::span<const utf8proc_int32_t> parts() const {
    return {parts_.data(), static_cast<size_t>(std::clamp<utf8proc_ssize_t>(size_, 0, kMostParts))};
  }

 private:
  static constexpr utf8proc_ssize_t kMostParts = 4;

  std::array<utf8proc_int32_t, kMostParts> parts_{};
  utf8proc_ssize_t size_;
};

void AppendUtf8(utf8proc_int32_t character, std::string& text) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  text.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(character, bytes.data()));
}

}  // namespace

char32_t TakeCharacter(absl::string_view& text) {
  utf8proc_int32_t character = 0;
  const utf8proc_ssize_t length =
      utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                       static_cast<utf8proc_ssize_t>(text.size()), &character);
  text.remove_prefix(length > 0 ? static_cast<size_t>(length) : 1);
  return length > 0 ? static_cast<char32_t>(character) : kReplacementCharacter;
}

absl::string_view TakeCharacterBytes(absl::string_view& text) {
  const absl::string_view before = text;
  TakeCharacter(text);
  return before.substr(0, before.size() - text.size());
}

bool IsSpace(char32_t character) {
  return character == '\t' || character == '\n' || character == '\r' ||
         InCategories(character, UTF8PROC_CATEGORY_ZS, UTF8PROC_CATEGORY_ZP);
}

bool IsLetter(char32_t character) {
  return InCategories(character, UTF8PROC_CATEGORY_LU, UTF8PROC_CATEGORY_LO);
}

bool IsIdeograph(char32_t character) {
  return std::ranges::any_of(kIdeographs, [character](const auto& range) {
    return character >= range.first && character <= range.second;
  });
}

bool WordSplitter::Next(Word& word) {
  word.text.clear();
  word.lost_accents = false;
  while (!rest_.empty()) {
    const absl::string_view before = rest_;
    const char32_t character = TakeCharacter(rest_);
    if (IsSpace(character)) {
      if (!word.text.empty()) return true;
    } else if (character == kReplacementCharacter || InCategory(character, UTF8PROC_CATEGORY_CO)) {
      skipped_content_ = true;
    } else if (StandsAlone(character)) {
      if (word.text.empty()) {
        Append(character, word);
      } else {
        rest_ = before;
      }
      return true;
    } else if (!InCategories(character, UTF8PROC_CATEGORY_CC, UTF8PROC_CATEGORY_CF)) {
      Append(character, word);
    }
  }
  return !word.text.empty();
}

bool WordSplitter::StandsAlone(char32_t character) const {
  if (character >= kFirstBeyondAscii && rules_.strip_accents) {
    character = static_cast<char32_t>(Decomposition(character).parts().front());
  }
  if (character < kFirstBeyondAscii) return absl::ascii_ispunct(static_cast<char>(character));
  return InCategories(character, UTF8PROC_CATEGORY_PC, UTF8PROC_CATEGORY_PO) ||
         (rules_.split_ideographs && IsIdeograph(character));
}

void WordSplitter::Append(char32_t character, Word& word) const {
  const auto append = [&](utf8proc_int32_t part) {
    AppendUtf8(rules_.lower_case ? utf8proc_tolower(part) : part, word.text);
  };
  if (character < kFirstBeyondAscii || !rules_.strip_accents) {
    append(static_cast<utf8proc_int32_t>(character));
    return;
  }
  const Decomposition decomposition(character);
  for (const utf8proc_int32_t part : decomposition.parts()) {
    if (utf8proc_category(part) == UTF8PROC_CATEGORY_MN) {
      word.lost_accents = true;
    } else {
      append(part);
    }
  }
}

}  // namespace reprise
