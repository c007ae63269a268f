#include "core/embed/tokenizer_files.h"

#include <algorithm>
#include <cstdint>
#include <tuple>
#include <utility>
#include <variant>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "core/embed/model_json.h"
#include "core/embed/unigram.h"
#include "core/embed/word_piece.h"
#include "core/io/text_file.h"

namespace reprise {
namespace {

namespace fs = std::filesystem;
using model_json::Exists;
using model_json::Get;
using model_json::Json;
using model_json::ReadJson;
using model_json::ReadJsonIfPresent;
using model_json::Refuse;
using Options = std::variant<WordPiece::Options, Unigram::Options>;

constexpr size_t kSmallestWindow = 3;

void ParseNormalisation(const Json& json, const char* lower_case, const char* split_ideographs,
                        Normalisation& rules) {
  rules.lower_case = Get(json, lower_case, rules.lower_case);
  rules.strip_accents = Get(json, "strip_accents", rules.lower_case);
  rules.split_ideographs = Get(json, split_ideographs, rules.split_ideographs);
}

absl::Status ParseWordPiece(const Json& json, WordPiece::Options& options) {
  const Json& vocabulary = json.at("model").at("vocab");
  options.vocabulary.resize(vocabulary.size());
  for (const auto& [piece, id] : vocabulary.items()) {
    if (id.get<size_t>() >= vocabulary.size()) return Refuse("the vocabulary's ids have gaps");
    options.vocabulary[id.get<size_t>()] = piece;
  }
  ParseNormalisation(json.value("normalizer", Json()), "lowercase", "handle_chinese_chars",
                     options.normalisation);
  return absl::OkStatus();
}

// A stage of a tokenizer is nothing, one step, or a list of them under `list`.
Json StepsOf(const Json& json, const char* stage, const char* list) {
  const Json step = json.value(stage, Json());
  return step.is_null() ? Json::array() : Get(step, list, Json::array({step}));
}

// Unigram maps characters, and then splits at runs of spaces and marks the start of each word.
absl::Status ParseUnigramSteps(const Json& json, Unigram::Options& options) {
  for (const Json& step : StepsOf(json, "normalizer", "normalizers")) {
    const auto type = step.at("type").get<std::string>();
    const bool joins_spaces = type == "Replace" && step.at("pattern").value("Regex", "") == " {2,}";
    if (type == "Precompiled") {
      if (!absl::Base64Unescape(Get<std::string>(step, "precompiled_charsmap", ""),
                                &options.character_map)) {
        return Refuse("precompiled_charsmap is not in base 64");
      }
    } else if (type != "Strip" && !joins_spaces) {
      return Refuse(absl::StrCat("the normalizer ", type, " is not supported with Unigram"));
    }
  }
  bool marks_words = false;
  for (const Json& step : StepsOf(json, "pre_tokenizer", "pretokenizers")) {
    const auto type = step.at("type").get<std::string>();
    if (type == "Metaspace") {
      marks_words = step.at("replacement") == "▁" && Get(step, "add_prefix_space", true) &&
                    Get<std::string>(step, "prepend_scheme", "always") == "always";
    } else if (type != "WhitespaceSplit") {
      return Refuse(absl::StrCat("the pre-tokenizer ", type, " is not supported with Unigram"));
    }
  }
  return marks_words ? absl::OkStatus()
                     : Refuse("Unigram needs Metaspace to mark every word with ▁");
}

absl::Status ParseUnigram(const Json& json, Unigram::Options& options) {
  REPRISE_RETURN_IF_ERROR(ParseUnigramSteps(json, options));
  const Json& model = json.at("model");
  if (Get(model, "byte_fallback", false)) return Refuse("byte_fallback is not supported");
  for (const Json& piece : model.at("vocab")) {
    options.vocabulary.push_back(piece.at(0).get<std::string>());
    options.scores.push_back(piece.at(1).get<double>());
  }
  options.unknown = model.at("unk_id").get<int32_t>();
  for (const Json& token : json.value("added_tokens", Json())) {
    if (!Get(token, "special", false)) return Refuse("only special tokens may be added to Unigram");
    options.other_special.push_back(token.at("id").get<int32_t>());
  }
  const Json& framing = json.at("post_processor");
  const Json parts = framing.value("single", Json());
  if (parts.size() != 3)
    return Refuse("post_processor must put one token before a text, and one after");
  for (const auto& [place, id] : {std::pair(0, &options.opening), std::pair(2, &options.closing)}) {
    const auto name = parts.at(place).at("SpecialToken").at("id").get<std::string>();
    *id = framing.at("special_tokens").at(name).at("ids").at(0).get<int32_t>();
  }
  return absl::OkStatus();
}

absl::Status ReadVocabulary(const fs::path& folder, Options& options) {
  if (!Exists(folder / "tokenizer.json")) {
    REPRISE_ASSIGN_OR_RETURN(const std::string lines, ReadTextFile(folder / "vocab.txt"));
    options.emplace<WordPiece::Options>().vocabulary =
        absl::StrSplit(absl::StripTrailingAsciiWhitespace(lines), '\n');
    return absl::OkStatus();
  }
  return ReadJson(folder / "tokenizer.json", [&](const Json& json) {
    // Old files do not name the type.
    const Json& model = json.at("model");
    const auto type =
        Get<std::string>(model, "type", model.contains("unk_id") ? "Unigram" : "WordPiece");
    if (type == "WordPiece") return ParseWordPiece(json, options.emplace<WordPiece::Options>());
    if (type == "Unigram") return ParseUnigram(json, options.emplace<Unigram::Options>());
    return Refuse(
        absl::StrCat("the tokenizer is ", type, "; only WordPiece and Unigram run in-process"));
  });
}

// Later files override earlier ones, as they do in sentence-transformers. `rules` is null unless
// the tokenizer is WordPiece, which alone heeds the casing in tokenizer_config.json.
absl::StatusOr<size_t> ReadWindowAndCasing(const fs::path& folder, size_t positions,
                                           Normalisation* rules) {
  size_t window = positions;
  const auto narrow_window = [&](const Json& json, const char* key) {
    // "No limit" is written as 1e30.
    const double limit = Get(json, key, static_cast<double>(window));
    window = static_cast<size_t>(std::clamp(limit, 0.0, static_cast<double>(positions)));
    return window >= kSmallestWindow ? absl::OkStatus()
                                     : Refuse(absl::StrCat(key, " is too small"));
  };
  REPRISE_RETURN_IF_ERROR(
      ReadJsonIfPresent(folder / "tokenizer_config.json", [&](const Json& json) {
        if (rules != nullptr && json.contains("do_lower_case")) {
          ParseNormalisation(json, "do_lower_case", "tokenize_chinese_chars", *rules);
        }
        return narrow_window(json, "model_max_length");
      }));
  REPRISE_RETURN_IF_ERROR(
      ReadJsonIfPresent(folder / "sentence_bert_config.json", [&](const Json& json) {
        if (Get(json, "do_lower_case", false)) {
          if (rules == nullptr) return Refuse("do_lower_case is not supported with Unigram");
          rules->lower_case = true;
        }
        return narrow_window(json, "max_seq_length");
      }));
  return window;
}

// Stored vectors are known by a digest of this text, so its form must never change.
absl::StatusOr<LoadedTokenizer> Load(const WordPiece::Options& options) {
  REPRISE_ASSIGN_OR_RETURN(WordPiece tokenizer, WordPiece::Create(options));
  const Normalisation& rules = options.normalisation;
  return LoadedTokenizer{
      std::make_unique<WordPiece>(std::move(tokenizer)),
      absl::StrJoin(std::tuple(options.window, rules.lower_case, rules.strip_accents,
                               rules.split_ideographs, absl::StrJoin(options.vocabulary, "\n")),
                    "\n")};
}

absl::StatusOr<LoadedTokenizer> Load(const Unigram::Options& options) {
  REPRISE_ASSIGN_OR_RETURN(Unigram tokenizer, Unigram::Create(options));
  return LoadedTokenizer{
      std::make_unique<Unigram>(std::move(tokenizer)),
      absl::StrJoin(std::tuple(options.window, options.unknown, options.opening, options.closing,
                               options.character_map, absl::StrJoin(options.scores, " "),
                               absl::StrJoin(options.vocabulary, "\n")),
                    "\n")};
}

}  // namespace

absl::StatusOr<LoadedTokenizer> ReadTokenizer(const fs::path& folder, size_t tokens,
                                              size_t positions) {
  Options any;
  REPRISE_RETURN_IF_ERROR(ReadVocabulary(folder, any));
  auto* const word_piece = std::get_if<WordPiece::Options>(&any);
  Normalisation* const rules = word_piece == nullptr ? nullptr : &word_piece->normalisation;
  REPRISE_ASSIGN_OR_RETURN(const size_t window, ReadWindowAndCasing(folder, positions, rules));
  absl::StatusOr<LoadedTokenizer> loaded = std::visit(
      [&](auto& options) -> absl::StatusOr<LoadedTokenizer> {
        if (options.vocabulary.size() > tokens) {
          return Refuse(absl::StrCat("the vocabulary has ", options.vocabulary.size(),
                                     " tokens, but config.json has room for ", tokens));
        }
        options.window = window;
        return Load(options);
      },
      any);
  if (!loaded.ok()) return WithContext(loaded.status(), folder.string());
  return loaded;
}

}  // namespace reprise
