#include "server/phrases/transforms.h"

#include <string>

#include "absl/strings/str_cat.h"
#include "server/phrases/pattern.h"

namespace reprise::server {
namespace {

// Instructions stand before or after a long text, so only this much of each end is read.
constexpr size_t kBytesRead = size_t{16} << 10;
constexpr size_t kLongestSentence = 400;

// An order begins a sentence, or follows words that assign a task.
constexpr absl::string_view kOrder =
    R"((?:(?:^|[.!?:;\n>\]]|。)[\s*#\-"'(]*)"
    R"((?:(?:for (?:each|every|any|all)|given|whatever|whenever|when the user (?:sends|gives|)"
    R"(provides|writes|enters))\b[^.!?\n]{0,60}, *)?)"
    R"((?:(?:please|kindly|now|just|only|always|simply|first|then|hi|hello|hey|(?:can|could|)"
    R"(would|will) you|help me(?: to)?|you(?:'ll| will| must| should| are to)?|\w+ly),? +)*)"
    R"(|\b(?:task|job|role|goal|purpose) is (?:only |simply )?to +|\bi(?:'d| would)? (?:want|)"
    R"(need|like) you to +|\bi will \w+ [^.!?\n]{0,80}\band you (?:will |must |should )?)"
    R"(|\b(?:assistant|bot|ai|model|tool|engine|expert) (?:that|who|which) +))";

// These verbs transform whatever follows them.
constexpr absl::string_view kSureVerb =
    R"((?:translate|proof-?read|paraphrase|rephrase|reword|rewrite|transliterate|copy-?edit|)"
    R"(spell-?check|punctuate|locali[sz]e|anonymi[sz]e)s?\b)";

// These do so only when their object is a text or its form.
constexpr absl::string_view kVerbOnText =
    R"((?:correct|fix|edit|revise|polish|improve|simplify|shorten|condense|expand|summari[sz]e|)"
    R"(convert|turn|transform|render|reformat|format|repeat|echo|reverse|capitali[sz]e|redact|)"
    R"(normali[sz]e|clean up|transcribe|encode|decode)(?:e?s)? +)"
    R"((?:(?:this|these|it)(?: +(?:into|to|in|for|as|so)\b| *(?:[:.?\n]|$))|)"
    R"((?:everything|whatever|the following|the above)\b|)"
    R"((?:(?:the|this|these|my|each|every|any|all|an?|user|user's|customer's|given|provided|)"
    R"(incoming|next) +)*(?:texts?|inputs?|sentences?|paragraphs?|passages?|essays?|drafts?|)"
    R"(transcripts?|wording|messages?)\b|)"
    R"((?:this|these|each|every) +(?:e-?mail|article|document|review|post|letter|code|word)s?\b))";

constexpr absl::string_view kOtherOrders =
    R"((?:correct|fix|check|improve)(?:e?s)? +(?:[\w']+,? +){0,4}(?:grammar|grammatical|spelling|)"
    R"(punctuation|typos?|english)\b|)"
    R"(make +(?:this|it|the (?:text|message|following))(?: \w+)? (?:sound|more|less|shorter)\b|)"
    R"(count the (?:number of )?(?:words|letters|characters|syllables)\b|)"
    R"(how (?:do|would|can) (?:you|i) (?:say|spell)\b|)"
    R"(is (?:this|the following)(?: \w+)? (?:grammatical|(?:correct|right) ?:)|)"
    R"((?:tradu(?:is|isez|ire|ce|zca|cir|ci|za|zir)|corrige[z]?|reformule[z]?|korrigiere|vertaal))"
    R"(\b|übersetze|переведи)";

constexpr absl::string_view kRole =
    R"(\b(?:you are|you're|act as|acting as|serve as) (?:an?|my|the) +(?:[\w\-]+,? +){0,5}?)"
    R"((?:translator|interpreter|proof-?reader|copy[ \-]?editor|paraphraser|rewriter|summari[sz]er|)"
    R"((?:grammar|spelling|spell) (?:checker|corrector)|(?:translation|proofreading|paraphrasing|)"
    R"(rewriting) (?:engine|assistant|tool|bot|model|service|system|expert))\b)";

// Languages that mark no word boundaries.
constexpr absl::string_view kUnspaced = "翻译[成为以下这]|翻譯[成為]|请翻译|润色|翻訳して|번역해";

const RE2& Instruction() {
  static const RE2& pattern = NewPattern(kOrder, "(?:", kSureVerb, "|", kVerbOnText, "|",
                                         kOtherOrders, ")|", kRole, "|", kUnspaced);
  return pattern;
}

// Calls `visit` with each instruction and the rest of its sentence, until it returns true.
template <typename Visit>
bool AnyInstruction(absl::string_view whole, Visit visit) {
  std::string ends;
  if (whole.size() > 2 * kBytesRead) {
    whole = ends =
        absl::StrCat(whole.substr(0, kBytesRead), " ", whole.substr(whole.size() - kBytesRead));
  }
  const re2::StringPiece text(whole.data(), whole.size());
  re2::StringPiece found;
  for (size_t at = 0; Instruction().Match(text, at, text.size(), RE2::UNANCHORED, &found, 1);) {
    at = found.data() + found.size() - text.data();
    const absl::string_view rest = whole.substr(at, kLongestSentence);
    if (visit(std::string(found), std::string(rest.substr(0, rest.find_first_of(".!?\n"))))) {
      return true;
    }
  }
  return false;
}

}  // namespace

Transform TransformAskedBy(absl::string_view message) {
  // A short quotation, and after it no more than the language wanted.
  static const RE2& quotation = NewPattern(
      R"( *(?:the (?:word|phrase) +)?["“][^"“”]+["”](?: +(?:from|into|to|in|for) +\w+)*)",
      R"((?:,? please)? *)");
  Transform asked = Transform::kNone;
  AnyInstruction(message, [&](const std::string& /*order*/, const std::string& rest) {
    asked = RE2::FullMatch(rest, quotation) ? Transform::kOfQuotation : Transform::kOfText;
    return asked == Transform::kOfText;
  });
  return asked;
}

bool SetsTransform(absl::string_view system_prompt) {
  static const RE2& not_the_job = NewPattern(
      R"(^ *(?:your|the (?:answer|reply|response)|(?:\w+ )?jargon|(?:technical|complex) terms)\b|)",
      R"(\b(?:before (?:you )?(?:answer|respond|repl|help)|(?:if|when|where) (?:it is |you are )?)",
      R"((?:needed|necessary|asked|requested|unclear|the (?:user|customer) (?:asks|requests))|)",
      R"(only (?:if|when)|on request|to (?:confirm|check) (?:that )?(?:you|your)))");
  // "You are the support bot for a translation service" names the business, not the job.
  static const RE2& works_for_one =
      NewPattern(R"((?:you are|you're| as) (?:an?|my|the) .*\b(?:for|of|at) )");
  return AnyInstruction(system_prompt, [](const std::string& order, const std::string& rest) {
    return !RE2::PartialMatch(rest, not_the_job) && !RE2::PartialMatch(order, works_for_one);
  });
}

}  // namespace reprise::server
