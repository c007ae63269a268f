#include <sys/stat.h>

#include <filesystem>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/io/csv_cell.h"
#include "core/io/private_file.h"
#include "core/io/table_reader.h"
#include "core/io/text_file.h"
#include "tests/support/status_matchers.h"
#include "tests/support/temp_folder.h"

namespace reprise {
namespace {

namespace fs = std::filesystem;
using ::testing::ElementsAre;
using Texts = std::vector<std::string>;
constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;

std::string Utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

// Each row as "prompt=cost".
absl::StatusOr<Texts> Rows(absl::string_view bytes) {
  Texts rows;
  REPRISE_RETURN_IF_ERROR(ParseTable(bytes, "f", {{"prompt"}}, [&](const Row& row) -> absl::Status {
    REPRISE_ASSIGN_OR_RETURN(const std::optional<double> cost, row.Number("total_cost"));
    rows.push_back(absl::StrCat(row.Text("prompt").value_or("?"), "=", cost.value_or(-1)));
    return absl::OkStatus();
  }));
  return rows;
}

absl::StatusOr<double> Number(const std::string& text) {
  REPRISE_ASSIGN_OR_RETURN(const auto number, Row({"f", 1}, {{"n", text}}).Number("n"));
  return number.value();
}

TEST(TextFile, EveryEncodingAndLineEndGivesTheSameText) {
  for (const std::string& bytes :
       Texts{"é 😀\nb\n", "é 😀\r\nb", "é 😀\rb\r", "\xEF\xBB\xBFé 😀\r\nb\r\n\x1A",
             Utf16(u"\uFEFFé 😀\r\nb", false), Utf16(u"\uFEFFé 😀\r\nb", true),
             Utf16(u"é 😀\r\nb\r\n", false), Utf16(u"é 😀\r\nb\r\n", true)}) {
    EXPECT_EQ(Must(DecodeText(bytes, "f")), "é 😀\nb\n") << testing::PrintToString(bytes);
  }
}

TEST(TextFile, CharactersAndLineEndsMayStraddleBlocks) {
  for (size_t length = 32'764; length < 32'770; ++length) {
    const std::u16string text = std::u16string(length, u'a') + u"😀\r\nb";
    EXPECT_EQ(Must(DecodeText(Utf16(text, false), "f")), std::string(length, 'a') + "😀\nb\n");
  }
}

TEST(TextFile, NamesTheLineThatIsNotText) {
  EXPECT_THAT(DecodeText("a\ncaf\xE9\n", "f"), FailsWith(kInvalid, "f:2: the text is not UTF-8"));
  EXPECT_THAT(DecodeText(Utf16(u"\uFEFFa\nb", false) + "c", "f"),
              FailsWith(kInvalid, "f:2: the UTF-16"));
  EXPECT_THAT(DecodeText(std::string("abc\nd\0f", 7), "f"), FailsWith(kInvalid, "f:2: a zero"));
  EXPECT_THAT(DecodeText("PK\x03\x04", "f"), FailsWith(kInvalid, "workbook"));
  EXPECT_THAT(ReadTextFile("missing"), FailsWith(absl::StatusCode::kNotFound, "missing"));
  EXPECT_THAT(ReadTextFile("."), FailsWith(absl::StatusCode::kFailedPrecondition, "directory"));
}

TEST(TextFile, ReadsAndWritesAPipe) {
  const TempFolder folder;
  const std::string pipe = folder / "pipe";
  ASSERT_EQ(mkfifo(pipe.c_str(), S_IRWXU), 0);
  const std::jthread writer([&] {
    PrivateFile file = Must(PrivateFile::Open(pipe, PrivateFile::Mode::kReplace));
    EXPECT_THAT(file.Write("a\r\nb"), IsOk());
    EXPECT_THAT(file.Close(), IsOk());
  });
  EXPECT_EQ(Must(ReadTextFile(pipe)), "a\nb\n");
}

TEST(Table, EveryFormGivesTheSameRows) {
  for (const char* bytes : {
           R"({"prompt":"a, \"b\"","total_cost":0.5})"
           "\n"
           R"({"prompt":"c\nd","total_cost":null})",
           R"([{"Prompt":"a, \"b\"","totalCost":"0.5"},{"prompt":"c\nd"}])",
           "// Note\n[\n {\n  \"prompt\": \"a, \\\"b\\\"\",\n  \"total_cost\": 5e-1\n },\n\n"
           " {\"prompt\": \"c\\nd\", \"other\": {\"x\": [\"}\"]}},\n]\n",
           "prompt,total_cost\n\"a, \"\"b\"\"\",0.5\n\"c\nd\",\n",
           "[Export], of prompts\r\n\r\n PROMPT ; Total Cost ;\r\na, "
           "\"b\";0,5;\r\n;;\r\n\"c\r\nd\";",
           "sep=|\ntotal-cost|prompt\n.5|a, \"b\"\ntotal-cost|prompt\n|  \"c\nd\" \n",
           "#\tprompt\ttotal_cost\n1\ta, \"b\"\t0.5\n\n2\t\"c\nd\"\n",
       }) {
    EXPECT_THAT(Must(Rows(bytes)), ElementsAre("a, \"b\"=0.5", "c\nd=-1")) << bytes;
  }
}

TEST(Table, SkipsACodeFence) {
  EXPECT_THAT(Must(Rows("```csv\nprompt,total_cost\na,1\n```\n")), ElementsAre("a=1"));
  EXPECT_THAT(Must(Rows("```json\n{\"prompt\":\"a\"}\n```\n")), ElementsAre("a=-1"));
}

TEST(Table, OneColumnKeepsItsCommas) {
  EXPECT_THAT(Must(Rows("prompt\nHi, you\n\"a;b\"\n")), ElementsAre("Hi, you=-1", "a;b=-1"));
}

TEST(Table, NestedValuesComeAsJson) {
  Texts seen;
  EXPECT_THAT(ParseTable(R"({"a": {"b": [1, "x"]}, "c": "[1]"})", "f", {},
                         [&](const Row& row) {
                           for (const Row::Cell& cell : row.cells()) {
                             seen.push_back(absl::StrCat(cell.is_json, " ", cell.text));
                           }
                           return absl::OkStatus();
                         }),
              IsOk());
  EXPECT_THAT(seen, ElementsAre(R"(1 {"b":[1,"x"]})", "0 [1]"));
}

TEST(Table, NamesTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"{}\n\n{\"prompt\":}\n", "f:3: invalid JSON"},
      {"{}\n{\"prompt\":\"a\n{}", "f:2: a JSON string is not closed"},
      {"{}\n{\"prompt\":1\n{}\n", "f:2: the JSON object is never closed"},
      {"[{},\n{}", "f:2: the JSON array is never closed"},
      {"{\"a\":NaN}", "f:1: JSON has no NaN"},
      {"prompt,x,total_cost\na,b,1\nTotal,,1\n", "f:3: this is a row of totals"},
      {"{}\n7", "f:2: expected a JSON object"},
      {R"({"prompt":"a","Prompt":"b"})", "f:1: the key \"prompt\" appears twice"},
      {"{\"a\":" + std::string(100'000, '['), "f:1: the JSON nests"},
      {"question,cost\na,1\n",
       "f:1: expected JSON objects, or a CSV header with the column prompt"},
      {"prompt,Prompt\n", "f:1: the column \"prompt\" appears twice"},
      {"prompt,x\n\"a\nb\",1\nc,d,2\n", "f:4: the header has 2 cells and this row has 3"},
      {"prompt,x\na,1\nTotal\n", "f:3: the header has 2 cells and this row has 1"},
      {"prompt,x\n\"a,1\nb,2\n", "f:2: a quoted cell is never closed"},
      {"prompt,x\n\"a\" b,1\n", "f:2: text follows a closing quote"},
      {"prompt;total_cost\na;1.234\n", "f:2: total_cost \"1.234\" could be a decimal or thousands"},
  };
  for (const auto& [bytes, message] : cases) EXPECT_THAT(Rows(bytes), FailsWith(kInvalid, message));
}

TEST(Row, ReadsNumbersOnlyWhereTheyMeanOneThing) {
  for (const char* text : {"1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1\u00A0234,50",
                           "1'234.5", "+1.2345E3", " 1,2345e3 "}) {
    EXPECT_EQ(Must(Number(text)), 1234.5) << text;
  }
  EXPECT_EQ(Must(Number("1,234,567")), 1234567);
  EXPECT_EQ(Must(Number("\u22120,125")), -0.125);
  EXPECT_EQ(Must(Number("1.125")), 1.125);
  EXPECT_THAT(Number("1,125"), FailsWith(kInvalid, "could be"));
  for (const char* text : {"1,2,3", "1.2.3", "12 34", "nan", "1e999", "0x10", "5%", ","}) {
    EXPECT_THAT(Number(text), FailsWith(kInvalid, "is not a number")) << text;
  }
}

TEST(Row, ReadsIntegersAndBooleans) {
  const Row row({"f", 7}, {{"a", "3.0"}, {"b", "3.5"}, {"c", "TRUE"}, {"d", "1e300"}});
  EXPECT_EQ(Must(row.Integer("a")), 3);
  EXPECT_EQ(Must(row.Integer("absent")), std::nullopt);
  EXPECT_THAT(row.Integer("b"), FailsWith(kInvalid, "f:7: b \"3.5\" is not a whole number"));
  EXPECT_THAT(row.Integer("d"), FailsWith(kInvalid, "too large"));
  EXPECT_EQ(Must(row.Bool("c")), true);
  EXPECT_THAT(row.Bool("b"), FailsWith(kInvalid, "neither"));
}

TEST(CsvCell, KeepsTextInertAndReadable) {
  EXPECT_EQ(CsvCell("plain text"), "plain text");
  EXPECT_EQ(CsvCell("=1+1"), "\"'=1+1\"");
  EXPECT_EQ(CsvCell("\t@SUM(A1)"), "\"'\t@SUM(A1)\"");
  EXPECT_THAT(Must(Rows("prompt,total_cost\n" + CsvCell(" a,\"b\"\nc") + ",2")),
              ElementsAre(" a,\"b\"\nc=2"));
}

TEST(PrivateFile, IsOwnerOnlyAndReplacesWhollyOrNotAtAll) {
  const TempFolder folder;
  const std::string path = folder / "a/b/file";
  const fs::perms read_write = fs::perms::owner_read | fs::perms::owner_write;
  ASSERT_THAT(CreatePrivateFolder(folder / "a/b"), IsOk());
  EXPECT_EQ(fs::status(folder / "a/b").permissions(), fs::perms::owner_all);

  EXPECT_THAT(Must(PrivateFile::Open(path, PrivateFile::Mode::kAppend)).Write("a"), IsOk());
  fs::permissions(path, fs::perms::all);
  EXPECT_THAT(Must(PrivateFile::Open(path, PrivateFile::Mode::kAppend)).Write("b"), IsOk());
  EXPECT_EQ(fs::status(path).permissions(), read_write);

  EXPECT_THAT(Must(PrivateFile::Open(path, PrivateFile::Mode::kReplace)).Write("lost"), IsOk());
  EXPECT_EQ(Must(ReadTextFile(path)), "ab\n");

  PrivateFile file = Must(PrivateFile::Open(path, PrivateFile::Mode::kReplace));
  EXPECT_THAT(file.Write("new"), IsOk());
  EXPECT_THAT(file.Close(), IsOk());
  EXPECT_EQ(Must(ReadTextFile(path)), "new\n");
  EXPECT_EQ(fs::status(path).permissions(), read_write);
  EXPECT_EQ(std::distance(fs::directory_iterator(folder / "a/b"), {}), 1);
}

}  // namespace
}  // namespace reprise
