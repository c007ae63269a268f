#include "cli/replay/stand_in.h"

#include <numeric>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/base/digest.h"
#include "core/base/status.h"
#include "server/upstream/mock/wording.h"

namespace reprise::cli {
namespace {

// Near labels share words, as the answers on near topics do.
std::string Topic(const Dataset::Group& group) {
  if (!group.labelled) return "";
  return absl::StrCat(
      "This is about ",
      absl::StrReplaceAll(absl::AsciiStrToLower(group.name), {{"_", " "}, {"/", " "}, {"-", " "}}),
      ". ");
}

}  // namespace

absl::StatusOr<std::string> StandIn::Ask(const Traffic::Request& request) {
  const int earlier_calls = calls_[request.row]++;
  // Every policy that asks the same thing gets the same answer.
  const uint64_t seed = StableHash(absl::StrCat(request.row->prompt, "\n", earlier_calls));
  const Dataset::Row* row = request.row;
  switch (traffic_.answers) {
    case AnswerStyle::kReworded:
      return server::Reword(Fixed(request.part, *row), seed);
    case AnswerStyle::kTailored:
      return Tailored(request, seed);
    case AnswerStyle::kResampled:
      if (earlier_calls % 2 == 1) {
        REPRISE_ASSIGN_OR_RETURN(row, ClosestParaphrase(request));
      }
      break;
    case AnswerStyle::kFixed:
      break;
  }
  return Fixed(request.part, *row);
}

std::string StandIn::Fixed(size_t part, const Dataset::Row& row) const {
  if (row.response) return *row.response;
  const Dataset::Group& group = traffic_.parts[part].groups[row.group];
  return absl::StrCat(Topic(group), server::MakeUpAnswer(group.name, 2));
}

// The prompt said back, the topic, and a sentence that is of this call alone.
std::string StandIn::Tailored(const Traffic::Request& request, uint64_t seed) const {
  const Dataset::Group& group = traffic_.parts[request.part].groups[request.row->group];
  const std::string restated = absl::StrReplaceAll(
      absl::AsciiStrToLower(absl::StrCat(" ", request.row->prompt, " ")),
      {{" i ", " you "}, {" my ", " your "}, {" me ", " you "}, {"? ", " "}, {". ", " "}});
  return server::Reword(absl::StrCat("So, ", absl::StripAsciiWhitespace(restated), "! ",
                                     Topic(group), server::MakeUpAnswer(absl::StrCat(seed), 1)),
                        seed);
}

absl::StatusOr<const Dataset::Row*> StandIn::ClosestParaphrase(
    const Traffic::Request& request) const {
  const Dataset::Row& asked = *request.row;
  REPRISE_ASSIGN_OR_RETURN(const std::vector<float> vector,
                           embedder_.Embed(asked.prompt, Urgency::kRequest));
  const Dataset::Row* closest = &asked;
  float highest = -1;
  for (const Dataset::Row& row : traffic_.parts[request.part].rows) {
    if (row.group != asked.group || &row == &asked) continue;
    REPRISE_ASSIGN_OR_RETURN(const std::vector<float> other,
                             embedder_.Embed(row.prompt, Urgency::kRequest));
    const float similarity = std::inner_product(vector.begin(), vector.end(), other.begin(), 0.0F);
    if (similarity > highest) {
      highest = similarity;
      closest = &row;
    }
  }
  return closest;
}

}  // namespace reprise::cli
