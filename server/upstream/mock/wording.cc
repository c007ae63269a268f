#include "server/upstream/mock/wording.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <random>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/base/digest.h"

namespace reprise::server {
namespace {

// Each list is written as one string, with "|" between its items.
using Choices = std::vector<absl::string_view>;
Choices List(absl::string_view items) { return absl::StrSplit(items, '|'); }

// The standard fixes this generator's output, though not that of its distributions.
class Dice {
 public:
  explicit Dice(absl::string_view seed) {
    uint64_t bits = 0;
    for (const char digit : Sha256Hex(seed)) bits = bits * 31 + static_cast<uint64_t>(digit);
    generator_.seed(bits);
  }

  size_t Below(size_t count) { return generator_() % count; }
  bool OneIn(size_t count) { return Below(count) == 0; }
  absl::string_view Pick(const Choices& choices) { return choices[Below(choices.size())]; }

 private:
  std::mt19937_64 generator_;  // NOLINT(cert-msc32-c,cert-msc51-cpp): seeded above.
};

// The parts of a sentence, in order.
const std::array<Choices, 5>& SentenceParts() {
  static const std::array<Choices, 5> kParts = {
      List("A patient|The curious|A cheerful|The sleepy|A clever|The gentle|A brave|The nimble|"
           "A quiet|The elderly|A restless|The tidy|A shy|The proud|A hungry|The lucky"),
      List("heron|baker|astronomer|otter|violinist|shepherd|locksmith|tortoise|pilot|gardener|"
           "librarian|fox|sailor|chemist|beekeeper|walrus|architect|juggler|blacksmith|owl|dentist|"
           "cyclist|poet|badger|surveyor|tailor|diver|camel|potter|detective|goalkeeper|penguin"),
      List("carried|painted|found|repaired|bought|hid|sketched|polished|borrowed|weighed|sold|"
           "built|wrapped|examined|dropped|photographed"),
      List("a brass lantern|the wooden canoe|some ripe apricots|a silk kite|the marble statue|"
           "a rusty anchor|the grand piano|some woollen socks|a pocket compass|the copper kettle|"
           "a paper map|the steam engine|some wild mushrooms|a silver trumpet|the chess board|"
           "a straw hat|the cuckoo clock|some fresh bread|a glass telescope|the garden gate|"
           "a leather saddle|the water wheel|some rare stamps|a green umbrella|the stone bridge|"
           "a toy rocket|the fishing net|some blue tiles|a wedding cake|the rope ladder|"
           "a snow globe|the printing press"),
      List("beside the harbour|in the orchard|under the stars|at the market|during the storm|"
           "near the volcano|on the night train|behind the theatre|at sunrise|in the desert|"
           "by the frozen lake|inside the lighthouse|after the carnival|on the rooftop|"
           "in the rainforest|at the museum|before breakfast|along the canal|in the vineyard|"
           "on the glacier|at the airport|below the castle|in the workshop|by the waterfall|"
           "during the eclipse|on the ferry|at the stadium|in the meadow|outside the monastery|"
           "on the beach|in the cellar|at the observatory")};
  return kParts;
}

// Phrases that can stand for one another.
const std::vector<Choices>& Synonyms() {
  static const std::vector<Choices> kSets = [] {
    std::vector<Choices> sets;
    for (const absl::string_view set : absl::StrSplit(
             "help|assist,need|require,provide|give|supply,ensure|make sure,please|kindly,"
             "information|details,issue|problem,issues|problems,start|begin,choose|select|pick,"
             "buy|purchase,bought|purchased,contact|get in touch with,quickly|promptly|swiftly,"
             "usually|typically|normally,simply|just,however|still,happy|glad|pleased,"
             "understand|appreciate,receive|get,find|locate,found|discovered|came across,"
             "change|alter|modify,check|verify,show|display,correct|accurate,big|large,"
             "small|little,further|additional,questions|queries,perhaps|maybe,often|frequently,"
             "therefore|thus,repaired|mended|fixed,carried|brought|hauled,built|made|constructed,"
             "examined|inspected|studied,sketched|drew,hid|concealed,curious|inquisitive,"
             "cheerful|merry,sleepy|drowsy,clever|smart,brave|bold,quiet|silent,tidy|neat,"
             "shy|timid,lucky|fortunate,beside|next to,near|close to,under|beneath,"
             "do not|don't,does not|doesn't,cannot|can't,will not|won't,is not|isn't,"
             "you will|you'll,we will|we'll,you are|you're,we are|we're,it is|it's",
             ',')) {
      sets.push_back(List(set));
    }
    return sets;
  }();
  return kSets;
}

bool IsWordByte(char byte) {
  return absl::ascii_isalnum(byte) || !absl::ascii_isascii(byte) || byte == '\'';
}

// The set with a phrase that `text` begins with, and that phrase's length. Only lower case is
// matched, which leaves names alone.
std::pair<const Choices*, size_t> LeadingPhrase(absl::string_view text) {
  for (const Choices& set : Synonyms()) {
    for (const absl::string_view phrase : set) {
      if (absl::StartsWith(text, phrase) &&
          (text.size() == phrase.size() || absl::StrContains(" ,!?", text[phrase.size()]))) {
        return {&set, phrase.size()};
      }
    }
  }
  return {nullptr, 0};
}

void AppendWithSynonyms(std::string& out, absl::string_view text, Dice& dice) {
  while (!text.empty()) {
    if (const auto [set, length] = LeadingPhrase(text); set != nullptr) {
      absl::StrAppend(&out, dice.Pick(*set));
      text.remove_prefix(length);
    }
    const size_t next_word = std::min(text.find(' '), text.size() - 1) + 1;
    absl::StrAppend(&out, text.substr(0, next_word));
    text.remove_prefix(next_word);
  }
}

// Splits at each space that follows a word and a full stop, and comes before a capital.
Choices Sentences(absl::string_view text) {
  Choices sentences;
  size_t start = 0;
  for (size_t i = 2; i + 1 < text.size(); ++i) {
    if (text[i] == ' ' && absl::StrContains(".!?", text[i - 1]) && IsWordByte(text[i - 2]) &&
        !absl::ascii_isdigit(text[i - 2]) && absl::ascii_isupper(text[i + 1])) {
      sentences.push_back(text.substr(start, i - start));
      start = i + 1;
    }
  }
  sentences.push_back(text.substr(start));
  return sentences;
}

// A sentence with a number in it may be a step of a list, or the answer itself.
bool IsMovable(absl::string_view sentence) {
  return std::ranges::none_of(sentence, absl::ascii_isdigit);
}

void Rearrange(Choices& sentences, Dice& dice) {
  if (sentences.size() >= 3 && dice.OneIn(4)) {
    // The first stays, since it usually carries the answer.
    const auto left_out =
        sentences.begin() + 1 + static_cast<int>(dice.Below(sentences.size() - 1));
    if (IsMovable(*left_out)) sentences.erase(left_out);
  }
  if (sentences.size() >= 2 && dice.OneIn(3)) {
    const size_t first = dice.Below(sentences.size() - 1);
    if (IsMovable(sentences[first]) && IsMovable(sentences[first + 1])) {
      std::swap(sentences[first], sentences[first + 1]);
    }
  }
}

}  // namespace

std::string MakeUpAnswer(absl::string_view topic, int sentences) {
  Dice dice(topic);
  std::string answer;
  for (int i = 0; i < sentences; ++i) {
    for (const Choices& part : SentenceParts()) {
      absl::StrAppend(&answer, answer.empty() ? "" : " ", dice.Pick(part));
    }
    answer += '.';
  }
  return answer;
}

std::string Reword(absl::string_view answer, uint64_t seed) {
  static const Choices kOpenings = List(
      "|Sure. |Certainly. |Of course. |Good question. |Happy to help. |Thanks for asking. |"
      "Here is the answer. |Let me explain. |Here is what I can tell you. |Right. |Gladly. ");
  static const Choices kEndings = List(
      "|| Hope that helps.| Let me know if you need more.| Ask again any time.| That should do it.|"
      " Is there anything else?| I hope this is useful.| Feel free to follow up.| Good luck.");
  Dice dice(absl::StrCat(seed, ":", answer));
  Choices sentences = Sentences(answer);
  Rearrange(sentences, dice);
  std::string reworded(dice.Pick(kOpenings));
  absl::string_view separator;
  for (const absl::string_view sentence : sentences) {
    absl::StrAppend(&reworded, std::exchange(separator, " "));
    AppendWithSynonyms(reworded, sentence, dice);
  }
  absl::StrAppend(&reworded, dice.Pick(kEndings));
  return reworded;
}

}  // namespace reprise::server
