#include <gtest/gtest.h>

#include <memory>
#include <nlohmann/json.hpp>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/wire/responses/format.h"
#include "tests/server/wire/replay_suite.h"
#include "tests/support/status_matchers.h"

namespace reprise::server {
namespace {

using Json = nlohmann::json;

// The member of a part or an item that the deltas of `kind` build.
std::string KeyOf(absl::string_view kind) {
  if (kind == "refusal") return "refusal";
  if (kind == "function_call_arguments") return "arguments";
  return kind == "custom_tool_call_input" ? "input" : "text";
}

// Makes up a response, and the events that an upstream would send as it wrote it.
class Author {
 public:
  explicit Author(Random& random) : random_(random) {}

  AnswerSample Write() && {
    Json response = {{"id", "resp_1"},
                     {"object", "response"},
                     {"status", "in_progress"},
                     {"model", "m"},
                     {"metadata", Json::object()},
                     {"output", Json::array()},
                     {"novelty", RandomText(random_)}};
    Emit("created", {{"response", response}});
    for (size_t left = 1 + Below(random_, 4); left > 0; --left) {
      place_ = {{"output_index", response["output"].size()},
                {"item_id", absl::StrCat("item_", left)}};
      Json item = Item(Below(random_, left == 1 ? 3 : 5));
      Emit("output_item.done", {{"output_index", place_["output_index"]}, {"item", item}});
      response["output"].push_back(std::move(item));
    }
    response["status"] = "completed";
    response["usage"] = {{"input_tokens", 3}, {"output_tokens", 4}, {"total_tokens", 7}};
    Emit("completed", {{"response", response}});
    return {.plain = response.dump(Below(random_, 2) == 0 ? -1 : 2),
            .stream = RandomFraming(random_, events_)};
  }

 private:
  void Emit(absl::string_view kind, Json event, const Json& place = Json::object()) {
    const std::string type = absl::StrCat("response.", kind);
    event.update(place);
    event.update({{"type", type}, {"sequence_number", events_.size()}});
    events_.push_back({type, event.dump()});
  }

  Json Begin(Json item) {
    item["id"] = place_["item_id"];
    Emit("output_item.added", {{"output_index", place_["output_index"]}, {"item", item}});
    return item;
  }

  void Say(absl::string_view kind, Json& holder, const Json& place) {
    const std::string text = RandomText(random_);
    for (const std::string& piece : RandomPieces(random_, text)) {
      Emit(absl::StrCat(kind, ".delta"), {{"delta", piece}}, place);
    }
    Emit(absl::StrCat(kind, ".done"), {{KeyOf(kind), text}}, place);
    holder[KeyOf(kind)] = text;
  }

  void AddPart(Json& item, const std::string& type) {
    const bool summary = type == "summary_text";
    const std::string list = summary ? "summary" : "content";
    const std::string events = summary ? "reasoning_summary_part" : "content_part";
    Json place = place_;
    place[list + "_index"] = item[list].size();
    Json part = {{"type", type}, {KeyOf(type), ""}};
    if (type == "output_text") part["annotations"] = Json::array();
    Emit(events + ".added", {{"part", part}}, place);
    Say(summary ? "reasoning_summary_text" : type, part, place);
    for (size_t left = type == "output_text" ? Below(random_, 3) : 0; left > 0; --left) {
      part["annotations"].push_back({{"type", "url_citation"}, {"title", RandomText(random_)}});
      Emit("output_text.annotation.added", {{"annotation", part["annotations"].back()}}, place);
    }
    Emit(events + ".done", {{"part", part}}, place);
    item[list].push_back(std::move(part));
  }

  // The first three kinds can end a response.
  Json Item(size_t kind) {
    Json item;
    if (kind == 0) {
      item = Begin({{"type", "message"}, {"role", "assistant"}, {"content", Json::array()}});
      for (size_t left = 1 + Below(random_, 2); left > 0; --left) {
        AddPart(item, Below(random_, 5) == 0 ? "refusal" : "output_text");
      }
    } else if (kind == 1) {
      item = Begin({{"type", "function_call"}, {"call_id", "c"}, {"name", "f"}, {"arguments", ""}});
      Say("function_call_arguments", item, place_);
    } else if (kind == 2) {
      item = Begin({{"type", "custom_tool_call"}, {"call_id", "d"}, {"name", "g"}, {"input", ""}});
      Say("custom_tool_call_input", item, place_);
    } else if (kind == 3) {
      item = Begin({{"type", "reasoning"},
                    {"summary", Json::array()},
                    {"content", Json::array()},
                    {"encrypted_content", RandomText(random_)}});
      for (size_t left = Below(random_, 4); left > 0; --left) {
        AddPart(item, Below(random_, 2) == 0 ? "summary_text" : "reasoning_text");
      }
    } else {
      item = Begin({{"type", "web_search_call"}, {"action", {{"query", RandomText(random_)}}}});
      Emit("web_search_call.completed", Json::object(), place_);
    }
    return item;
  }

  Random& random_;
  Json place_;
  std::vector<NamedEvent> events_;
};

Json WithoutIds(Json response) {
  response.erase("id");
  for (Json& item : response.at("output")) item.erase("id");
  return response;
}

// As a client that shows each piece as it comes. `at` throws on a place that was never announced.
void Apply(absl::string_view kind, const Json& event, Json& output) {
  if (kind == "output_item.added") {
    EXPECT_EQ(event.at("output_index"), output.size());
    output.push_back(event.at("item"));
  }
  if (!event.contains("item_id")) return;
  Json& item = output.at(event.at("output_index").get<size_t>());
  EXPECT_EQ(event.at("item_id"), item.at("id"));
  Json* holder = &item;
  for (const std::string list : {"content", "summary"}) {
    if (!event.contains(list + "_index")) continue;
    if (absl::EndsWith(kind, "_part.added")) item.at(list).push_back(event.at("part"));
    holder = &item.at(list).at(event.at(list + "_index").get<size_t>());
  }
  if (absl::EndsWith(kind, "_part.done")) {
    EXPECT_EQ(*holder, event.at("part"));
  } else if (kind == "output_text.annotation.added") {
    holder->at("annotations").push_back(event.at("annotation"));
  } else if (absl::ConsumeSuffix(&kind, ".delta")) {
    holder->at(KeyOf(kind)).get_ref<std::string&>() += event.at("delta").get<std::string>();
  } else if (absl::ConsumeSuffix(&kind, ".done")) {
    EXPECT_EQ(holder->at(KeyOf(kind)), event.at(KeyOf(kind)));
  }
}

class ResponsesSampler final : public FormatSampler {
 public:
  const WireFormat& format() const override { return responses::Format(); }

  std::string Request(bool stream) const override {
    return Json{{"model", "m"}, {"input", "Why?"}, {"stream", stream}}.dump();
  }

  AnswerSample Sample(Random& random) const override { return Author(random).Write(); }

  Json ReadPlain(const std::string& body) const override { return WithoutIds(Json::parse(body)); }

  Json ReadStream(const std::vector<NamedEvent>& events) const override {
    Json output = Json::array();
    for (size_t i = 0; i < events.size(); ++i) {
      const Json event = Json::parse(events[i].data);
      EXPECT_EQ(event.at("type"), events[i].name);
      EXPECT_EQ(event.at("sequence_number"), i);
      Apply(absl::StripPrefix(events[i].name, "response."), event, output);
    }
    const Json first = Json::parse(events.front().data).at("response");
    const Json last = Json::parse(events.back().data).at("response");
    EXPECT_EQ(events.front().name, "response.created");
    EXPECT_EQ(events.back().name, "response.completed");
    EXPECT_EQ(first.at("id"), last.at("id"));
    EXPECT_EQ(output, last.at("output"));
    return Json::array({WithoutIds(first), WithoutIds(last)});
  }
};

const ResponsesSampler kSampler{};
INSTANTIATE_TEST_SUITE_P(Responses, ReplaySuite, testing::Values(&kSampler));

constexpr absl::string_view kItem =
    R"({"type":"message","content":[{"type":"output_text","text":"Yes."}]})";

ParsedAnswer Collect(const std::string& event, absl::string_view output) {
  const std::unique_ptr<StreamCollector> collector = responses::Format().NewCollector(1 << 20);
  collector->Add({.data = event});
  collector->Add({.data = absl::StrCat(
                      R"({"type":"response.completed","response":{"status":"completed","output":[)",
                      output, "]}}")});
  return Must(collector->Collected({}));
}

TEST(ResponsesCollector, DeltasThatTheLastEventContradictsAreAFlaw) {
  EXPECT_EQ(Collect(R"({"type":"response.output_text.delta","delta":"Yes."})", kItem).flaw, "");
  for (const char* delta : {R"("delta":"No.")", R"("delta":"Yes.","output_index":1)",
                            R"("delta":"Yes.","content_index":1)"}) {
    EXPECT_EQ(
        Collect(absl::StrCat(R"({"type":"response.output_text.delta",)", delta, "}"), kItem).flaw,
        "differs from its own events");
  }
}

TEST(ResponsesCollector, AStreamWithEventsThatAReplayWouldLackIsNotReplayedAsOne) {
  EXPECT_EQ(Collect(R"({"type":"response.audio.delta","delta":"AAAA"})", kItem).replay_form,
            ReplayForm::kPlainOnly);
}

TEST(ResponsesCollector, ASecondEndingOrAnItemlessEventIsMalformed) {
  constexpr absl::string_view kEnding = R"({"type":"response.completed","response":{"output":[]}})";
  for (const absl::string_view first : {kEnding, {R"({"type":"response.output_item.done"})"}}) {
    const std::unique_ptr<StreamCollector> collector = responses::Format().NewCollector(1 << 20);
    collector->Add({.data = first});
    collector->Add({.data = kEnding});
    EXPECT_EQ(collector->state(), StreamState::kMalformed) << first;
  }
}

TEST(ResponsesCollector, ItemsFillInAnOutputThatTheLastEventLeavesOut) {
  EXPECT_EQ(
      Collect(absl::StrCat(R"({"type":"response.output_item.done","item":)", kItem, "}"), "").text,
      "Yes.");
}

}  // namespace
}  // namespace reprise::server
