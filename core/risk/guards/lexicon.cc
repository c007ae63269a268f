#include "core/risk/guards/lexicon.h"

#include <libstemmer.h>

#include <algorithm>
#include <array>
#include <functional>
#include <memory>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace reprise {
namespace {

using Kind = Lexeme::Kind;
template <typename Value>
using Table = absl::flat_hash_map<std::string, Value>;

// In these lists, words joined by "=" count as the first of them.
constexpr std::array<std::pair<Kind, const char*>, 11> kListedWords = {{
    {Kind::kFiller,
     "a an the this that these those it its there here be been being have has had having some any "
     "really actually exactly simply basically still yet"},
    {Kind::kCourtesy,
     "please pls plz kindly hi hello hey greetings thanks thx ok okay well um oh sorry so just "
     "also "
     "explain describe"},
    {Kind::kQuestion, "what=which how where when who=whom whose why whether"},
    {Kind::kRelation, "to=into=onto=towards from of for with by than as about=regarding in on at"},
    {Kind::kJoiner, "and or=vs=versus but if because then"},
    {Kind::kPerson,
     "i=me=my=mine=myself=we=us=our=ours you=your=yours=yourself=u=ur=ya he=him=his she=her=hers "
     "they=them=their"},
    {Kind::kTense, "is=are=am=do=does was=were=did will=shall"},
    {Kind::kModal, "can=could=may=might should=ought must would"},
    {Kind::kNegation,
     "not=no=never=none=nothing=nobody=nowhere=neither=nor=non=unable without=except=excluding "
     "nicht=kein=keine=keinen=ohne=nie=niet=geen=ikke=inte=pas=jamais=sans=nunca=não=sem=senza "
     "не=нет=без=değil=tidak=bukan=لا=不=没=沒=别=无=未=非"},
    {Kind::kNumber,
     "0=zero 2=two 3=three 4=four 5=five 6=six 7=seven 8=eight 9=nine 10=ten 11=eleven 12=twelve "
     "13=thirteen 14=fourteen 15=fifteen 16=sixteen 17=seventeen 18=eighteen 19=nineteen "
     "20=twenty 30=thirty 40=forty 50=fifty 60=sixty 70=seventy 80=eighty 90=ninety hundred "
     "thousand million billion trillion dozen half third fourth fifth sixth seventh eighth ninth "
     "tenth"},
    {Kind::kSymbol, "%=percent"},
}};

// Content words that single something out, as a name does.
constexpr absl::string_view kSelectors =
    "monday tuesday wednesday thursday friday saturday sunday weekend january february march april "
    "june july august september october november december today tomorrow yesterday tonight next "
    "last previous former first second one once twice only every most least";

// Kept to words that can replace each other in nearly any request.
constexpr absl::string_view kSynonyms =
    "buy=purchase=bought begin=start help=assist=assistance big=large fast=quick=quickly "
    "change=modify=alter choose=select fix=repair app=application photo=picture cost=price "
    "info=information get=obtain";

// Every word on one side of a slash is an opposite of every word on the other.
constexpr absl::string_view kOpposites =
    "on,enable,activate/off,disable,deactivate in/out up/down before/after over,above/under,below "
    "more,most,maximum,max/less,fewer,least,minimum,min ascending/descending first/last "
    "next/previous,last open/close,shut start/stop,end,finish add,create/remove,delete buy/sell "
    "send,sent/receive push/pull deposit/withdraw,withdrawal lend/borrow win,won,gain/lose "
    "allow,accept,approve/block,deny,reject,decline show/hide raise,increase/lower,reduce,decrease "
    "high,higher,highest/low,lower,lowest good,better,best/bad,worse,worst "
    "big,bigger,biggest,larger,largest/small,smaller,smallest longer,longest/shorter,shortest "
    "fast,faster,fastest/slow,slower,slowest early,earlier,earliest/late,later,latest hot/cold "
    "older,oldest/newer,newest,younger,youngest cheap,cheaper,cheapest/expensive left/right "
    "north/south east/west true/false positive/negative pros/cons public/private plus/minus "
    "multiply/divide arrive,arrival/depart,departure safe/dangerous,toxic for/against";
constexpr std::array kOpposingPrefixes = {"",    "un",   "non",  "dis",   "de",    "in",  "im",
                                          "il",  "ir",   "mis",  "anti",  "en",    "ex",  "up",
                                          "out", "down", "over", "under", "hyper", "hypo"};
constexpr size_t kShortestOpposedRoot = 3;

// "^" marks a phrase that must open its clause, and ">" gives what a phrase means.
constexpr std::array kPhrases = {
    "^can|could|would|will you|u|ya",
    "^can|could someone|anyone",
    "^do you know",
    "^do you happen to know",
    "^i|we want|need|wish to",
    "^i|we would like|love to",
    "^i|we want|need to know",
    "^i|we would like|love to know",
    "^i am trying|looking to",
    "^i am|was wondering|curious",
    "^i wonder",
    "^i do not know",
    "^i have a question",
    "^quick question",
    "^can|could|may i ask|know",
    "^good morning|afternoon|evening",
    "^excuse me",
    "^tell|give|show me|us",
    "^tell me|us about",
    "^tell me|us if>whether",
    "^let me|us know",
    "^help me|us",
    "^thank you",
    "^thanks a lot",
    "^thanks in advance",
    "^is it possible to>can",
    "^is there a|any way to>how",
    "^am i able to>can",
    "how do|can|could|should|would|does|might i|we|you|one>how",
    "how do|can|should i|we|you go about>how",
    "how to>how",
    "how come>why",
    "what is the best|easiest|simplest way to>how",
    "what is|are the way|steps|process|procedure to|for>how",
};

constexpr absl::string_view kVerbatimTasks =
    "translate translation spell spelling spelled proofread rewrite rephrase paraphrase reword "
    "grammar grammatical grammatically punctuate capitalize pronounce anagram rhyme rhymes plural "
    "say correct count letters characters sentence phrase";

constexpr std::array<std::pair<const char*, const char*>, 7> kEndings = {{
    {"n't", "not"},
    {"'re", "are"},
    {"'m", "am"},
    {"'ve", "have"},
    {"'ll", "will"},
    {"'d", "would"},
    {"'s", "has"},  // Or "is", or a possessive: a filler stands for them all.
}};
constexpr absl::string_view kContractions =
    "can't=can=not cant=can=not cannot=can=not won't=will=not wont=will=not dont=do=not "
    "doesnt=does=not didnt=did=not isnt=is=not arent=are=not wasnt=was=not hasnt=has=not "
    "havent=have=not couldnt=could=not shouldnt=should=not wouldnt=would=not what's=what=is "
    "whats=what=is who's=who=is where's=where=is when's=when=is how's=how=is im=i=am ive=i=have "
    "wanna=want=to";

std::vector<std::string> Split(absl::string_view list, char separator) {
  return absl::StrSplit(list, separator);
}

struct Lexicon {
  Lexicon() {
    for (const auto& [kind, list] : kListedWords) AddWords(kind, list);
    for (const std::string& word : Split(kSelectors, ' ')) {
      content[Stem(word)] = {.stem = Stem(word), .name = true};
    }
    for (const std::string& group : Split(kSynonyms, ' ')) {
      const std::vector<std::string> same = Split(group, '=');
      for (const std::string& word : same) content[Stem(word)] = {.stem = Stem(same.front())};
    }
    for (const std::string& pair : Split(kOpposites, ' ')) AddOpposites(Split(pair, '/'));
    for (const char* pattern : kPhrases) AddPhrase(pattern);
    for (const std::string& group : Split(kContractions, ' ')) {
      const std::vector<std::string> parts = Split(group, '=');
      contractions[parts.front()].assign(parts.begin() + 1, parts.end());
    }
  }

  void AddWords(Kind kind, absl::string_view list) {
    for (const std::string& group : Split(list, ' ')) {
      const std::vector<std::string> same = Split(group, '=');
      for (const std::string& word : same) listed[word] = {.stem = same.front(), .kind = kind};
    }
  }

  void AddOpposites(const std::vector<std::string>& sides) {
    for (const std::string& one : Split(sides[0], ',')) {
      for (const std::string& other : Split(sides[1], ',')) {
        opposites[Stem(one)].push_back(Stem(other));
        opposites[Stem(other)].push_back(Stem(one));
      }
    }
  }

  void AddPhrase(absl::string_view pattern) {
    Phrase phrase{.opens_clause = absl::ConsumePrefix(&pattern, "^")};
    const std::pair<std::string, std::string> parts = absl::StrSplit(pattern, '>');
    for (const std::string& place : Split(parts.first, ' ')) {
      phrase.choices.push_back(Split(place, '|'));
    }
    phrase.meaning = parts.second;
    for (const std::string& first : phrase.choices.front()) {
      phrases[first].push_back(phrase);
      std::ranges::stable_sort(phrases[first], std::greater(),
                               [](const Phrase& each) { return each.choices.size(); });
    }
  }

  Table<Lexeme> listed;   // By word.
  Table<Lexeme> content;  // By stem.
  Table<std::vector<std::string>> opposites;
  Table<std::vector<Phrase>> phrases;
  Table<std::vector<std::string>> contractions;
  std::vector<std::string> verbatim_tasks = Split(kVerbatimTasks, ' ');
};

const Lexicon& English() {
  static const Lexicon& lexicon = *new Lexicon;
  return lexicon;
}

template <typename Item>
std::span<const Item> ListUnder(const Table<std::vector<Item>>& table, absl::string_view key) {
  const auto found = table.find(key);
  if (found == table.end()) return {};
  return found->second;
}

}  // namespace

std::string Stem(absl::string_view word) {
  thread_local const std::unique_ptr<sb_stemmer, decltype(&sb_stemmer_delete)> kStemmer(
      sb_stemmer_new("english", "UTF_8"), &sb_stemmer_delete);
  if (kStemmer == nullptr) return std::string(word);
  const sb_symbol* stem =
      sb_stemmer_stem(kStemmer.get(), reinterpret_cast<const sb_symbol*>(word.data()),
                      static_cast<int>(word.size()));
  if (stem == nullptr) return std::string(word);
  return {stem, stem + sb_stemmer_length(kStemmer.get())};
}

Lexeme LookUp(absl::string_view word) {
  const Lexicon& lexicon = English();
  if (const auto found = lexicon.listed.find(word); found != lexicon.listed.end()) {
    return found->second;
  }
  std::string stem = Stem(word);
  const auto found = lexicon.content.find(stem);
  return found != lexicon.content.end() ? found->second : Lexeme{.stem = std::move(stem)};
}

std::vector<std::string> Expand(absl::string_view word) {
  if (const auto parts = ListUnder(English().contractions, word); !parts.empty()) {
    return {parts.begin(), parts.end()};
  }
  if (!absl::StrContains(word, '\'')) return {};
  for (const auto& [ending, meaning] : kEndings) {
    if (absl::ConsumeSuffix(&word, ending)) return {std::string(word), meaning};
  }
  return {};
}

std::span<const Phrase> PhrasesStartingWith(absl::string_view word) {
  return ListUnder(English().phrases, word);
}

bool TakesTextVerbatim(absl::string_view word) {
  const std::vector<std::string>& tasks = English().verbatim_tasks;
  return std::find(tasks.begin(), tasks.end(), word) != tasks.end();
}

std::span<const std::string> OppositesOf(absl::string_view stem) {
  return ListUnder(English().opposites, stem);
}

bool OpposedByPrefix(absl::string_view a, absl::string_view b) {
  // Snowball keeps the last letter of "mute", and not that of "unmute".
  absl::ConsumeSuffix(&a, "e");
  absl::ConsumeSuffix(&b, "e");
  if (a == b || a.empty() || b.empty() || a.back() != b.back()) return false;
  return std::ranges::any_of(kOpposingPrefixes, [&](absl::string_view prefix) {
    absl::string_view root = a;
    absl::string_view other_prefix = b;
    return absl::ConsumePrefix(&root, prefix) && root.size() >= kShortestOpposedRoot &&
           absl::ConsumeSuffix(&other_prefix, root) &&
           std::find(kOpposingPrefixes.begin(), kOpposingPrefixes.end(), other_prefix) !=
               kOpposingPrefixes.end();
  });
}

}  // namespace reprise
