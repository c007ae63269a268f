#include "core/embed/character_map.h"

#include <utf8proc.h>

#include <cstring>

#include "core/embed/word_splitter.h"

namespace reprise {
namespace {

// Hugging Face looks a grapheme up whole if it has at most this many bytes, and otherwise looks up
// each of its characters. SentencePiece itself takes the longest match, so the two can differ.
constexpr size_t kLongestWholeGrapheme = 5;

// The fields of a node of the trie, as the darts-clone library packs them.
uint32_t Label(uint32_t node) { return node & 0x800000FFU; }
bool HasLeaf(uint32_t node) { return (node & 0x100U) != 0; }
uint32_t Offset(uint32_t node) { return (node >> 10) << ((node & 0x200U) >> 6); }
uint32_t LeafValue(uint32_t node) { return node & 0x7FFFFFFFU; }

// Removes from `text`, which is not empty, its first character and any that combine with it.
absl::string_view TakeGrapheme(absl::string_view& text) {
  const absl::string_view start = text;
  utf8proc_int32_t state = 0;
  auto last = static_cast<utf8proc_int32_t>(TakeCharacter(text));
  for (absl::string_view rest = text; !rest.empty(); text = rest) {
    const auto next = static_cast<utf8proc_int32_t>(TakeCharacter(rest));
    if (utf8proc_grapheme_break_stateful(last, next, &state)) break;
    last = next;
  }
  return start.substr(0, start.size() - text.size());
}

}  // namespace

absl::StatusOr<CharacterMap> CharacterMap::Create(absl::string_view precompiled) {
  uint32_t trie_bytes = 0;
  if (precompiled.size() >= sizeof(trie_bytes)) {
    std::memcpy(&trie_bytes, precompiled.data(), sizeof(trie_bytes));
    precompiled.remove_prefix(sizeof(trie_bytes));
  }
  if (trie_bytes == 0 || trie_bytes > precompiled.size() || trie_bytes % sizeof(uint32_t) != 0) {
    return absl::InvalidArgumentError("precompiled_charsmap is damaged");
  }
  CharacterMap map;
  map.trie_.resize(trie_bytes / sizeof(uint32_t));
  std::memcpy(map.trie_.data(), precompiled.data(), trie_bytes);
  map.replacements_ = std::string(precompiled.substr(trie_bytes));
  return map;
}

CharacterMap::Mapped CharacterMap::Apply(absl::string_view original) const {
  Mapped mapped;
  const auto append = [&](absl::string_view source, absl::string_view replacement) {
    mapped.text.append(replacement.data(), replacement.size());
    mapped.source_ends.resize(mapped.text.size(), source.data() + source.size() - original.data());
  };
  for (absl::string_view text = original; !text.empty();) {
    absl::string_view grapheme = TakeGrapheme(text);
    if (const auto whole =
            grapheme.size() <= kLongestWholeGrapheme ? Find(grapheme) : std::nullopt) {
      append(grapheme, *whole);
      continue;
    }
    while (!grapheme.empty()) {
      const absl::string_view character = TakeCharacterBytes(grapheme);
      append(character, Find(character).value_or(character));
    }
  }
  return mapped;
}

std::optional<absl::string_view> CharacterMap::Find(absl::string_view text) const {
  if (trie_.empty()) return std::nullopt;
  size_t place = Offset(trie_.front());
  for (const unsigned char byte : text) {
    place ^= byte;
    if (byte == 0 || place >= trie_.size() || Label(trie_[place]) != byte) break;
    const uint32_t node = trie_[place];
    place ^= Offset(node);
    if (!HasLeaf(node)) continue;
    if (place >= trie_.size() || LeafValue(trie_[place]) >= replacements_.size()) break;
    return replacements_.c_str() + LeafValue(trie_[place]);
  }
  return std::nullopt;
}

}  // namespace reprise
