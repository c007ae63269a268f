#include "cli/replay/report.h"

#include <algorithm>
#include <filesystem>
#include <functional>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "cli/plot/line_plot.h"
#include "cli/settings/terminal.h"
#include "server/wire/json.h"

namespace reprise::cli {
namespace {

constexpr std::array kRetentionNames = {"planned", "lru", "lfu"};

std::string FileName(const Dataset& part) {
  return std::filesystem::path(part.path).filename().string();
}

std::string Percent(double share) { return absl::StrFormat("%.1f%%", 100 * share); }

std::string TextRow(absl::string_view name, const ReplayScore::Part& part, bool scored) {
  const HitCounts& all = part.all;
  const std::string wrong =
      scored ? absl::StrFormat("%d (%s)", all.wrong_hits, Percent(all.wrong_share())) : "unknown";
  return absl::StrFormat("%-24s %7d %9d %14s %7s\n", name, all.exact_hits, all.semantic_hits, wrong,
                         Percent(all.saved_share()));
}

std::string TextStanding(const ReplayScore& score) {
  std::vector<std::string> parts;
  for (size_t i = 0; i < kStandingNames.size(); ++i) {
    const int64_t runs = score.RunsThatEnded(static_cast<Standing>(i));
    const std::string name = absl::StrReplaceAll(kStandingNames[i], {{"_", " "}});
    if (runs == 0) continue;
    parts.push_back(score.risks.size() == 1
                        ? name
                        : absl::StrFormat("%s in %d of %d runs", name, runs, score.risks.size()));
  }
  std::string text = absl::StrCat("Its standing was ", absl::StrJoin(parts, ", "), ".");
  if (score.RunsThatEnded(Standing::kUnverified) > 0) {
    absl::StrAppend(&text, " About ", score.MeanRisk().reviews_to_settle,
                    " reviews would settle it.");
  }
  return text + '\n';
}

std::string TextChecks(const Contender& contender) {
  if (!contender.check.error) return "";
  const HitCounts all = contender.score.Total().all;
  return absl::StrFormat(
      "This is a simulation: no model was asked. %d checks read the labels, and erred %g%% of the "
      "time\n"
      "at random. Each cost %g%% of an answer, and the savings are less their %g.\n",
      all.checks, 100 * *contender.check.error, 100 * contender.check.cost, all.check_cost);
}

std::string TextSummary(const ReplayScore& score, bool scored) {
  const ReplayScore::Part total = score.Total();
  std::string text = absl::StrFormat("Reprise served %s of first-time prompts",
                                     Percent(total.first_time.semantic_share()));
  absl::StrAppend(&text, scored ? absl::StrCat(", ", Percent(total.first_time.wrong_share()),
                                               " of them wrongly.\n")
                                : ". Counting wrong hits takes a group column.\n");
  const RiskStats risk = score.MeanRisk();
  if (risk.judge_too_weak) {
    absl::StrAppend(&text, "Its judge was too weak to tell right answers from wrong ones.\n");
  } else if (total.all.semantic_hits > 0) {
    absl::StrAppendFormat(&text, "Without the labels, it estimated %s wrong (%s to %s).\n",
                          Percent(risk.wrong_share), Percent(risk.wrong_share_low),
                          Percent(risk.wrong_share_high));
  }
  if (risk.max_wrong > 0 && total.all.semantic_hits > 0) text += TextStanding(score);
  absl::StrAppendFormat(&text, "Cost saved: %g of %g. Audits: %d. Switches: %d (by quarter: %s).\n",
                        total.all.saved, total.all.cost, total.all.audits, score.switches(),
                        absl::StrJoin(score.switches_by_quarter, ", "));
  return text;
}

template <typename Number>
void Put(server::JsonObjectWriter& json, absl::string_view key, Number value) {
  json.Raw(key, absl::StrCat(value));
}

void PutCounts(server::JsonObjectWriter& json, const HitCounts& counts, bool scored) {
  Put(json, "requests", counts.requests);
  Put(json, "exact_hits", counts.exact_hits);
  Put(json, "semantic_hits", counts.semantic_hits);
  json.Raw("wrong_hits", scored ? absl::StrCat(counts.wrong_hits) : "null");
  Put(json, "audits", counts.audits);
  Put(json, "semantic_share", counts.semantic_share());
  json.Raw("wrong_share", scored ? absl::StrCat(counts.wrong_share()) : "null");
  Put(json, "saved_share", counts.saved_share());
  Put(json, "cost", counts.cost);
  Put(json, "saved", counts.saved);
  Put(json, "checks", counts.checks);
  Put(json, "check_cost", counts.check_cost);
}

void PutPart(server::JsonObjectWriter& json, const ReplayScore::Part& part, bool scored) {
  PutCounts(json, part.all, scored);
  server::JsonObjectWriter first_time(json.Key("first_time"));
  PutCounts(first_time, part.first_time, scored);
  first_time.Close();
}

void PutEstimate(server::JsonObjectWriter& json, const ReplayScore& score, bool scored) {
  const RiskStats risk = score.MeanRisk();
  server::JsonObjectWriter estimate(json.Key("estimate"));
  Put(estimate, "wrong_share", risk.wrong_share);
  Put(estimate, "low", risk.wrong_share_low);
  Put(estimate, "high", risk.wrong_share_high);
  estimate.Raw("runs_covered", scored ? absl::StrCat(score.runs_covered) : "null");
  estimate.Raw("judge_too_weak", risk.judge_too_weak ? "true" : "false");
  Put(estimate, "judge_false_alarms", risk.judge_false_alarms);
  for (size_t i = 0; i < kStandingNames.size(); ++i) {
    Put(estimate, absl::StrCat("runs_", kStandingNames[i]),
        score.RunsThatEnded(static_cast<Standing>(i)));
  }
  estimate.Raw("runs_wrongly_verified",
               scored ? absl::StrCat(score.runs_wrongly_verified) : "null");
  Put(estimate, "reviews_to_settle", risk.reviews_to_settle);
  estimate.Close();
  server::JsonObjectWriter guards(json.Key("guard_refusals"));
  for (const auto& [guard, count] : risk.guard_refusals) Put(guards, guard, count);
  guards.Close();
}

void PutContender(server::JsonObjectWriter& json, const Contender& contender, bool scored) {
  json.Text("name", contender.Name());
  json.Text("retention", kRetentionNames[static_cast<size_t>(contender.retention)]);
  if (contender.threshold) Put(json, "min_similarity", *contender.threshold);
  if (contender.max_wrong) Put(json, "max_wrong", *contender.max_wrong);
  if (contender.check.error) {
    server::JsonObjectWriter check(json.Key("simulated_check"));
    Put(check, "error", *contender.check.error);
    Put(check, "cost", contender.check.cost);
    check.Close();
  }
  PutPart(json, contender.score.Total(), scored);
  if (!contender.threshold) PutEstimate(json, contender.score, scored);
}

void PutList(server::JsonObjectWriter& json, absl::string_view key, size_t count,
             const std::function<void(server::JsonObjectWriter&, size_t)>& put_item) {
  std::string& out = json.Key(key);
  out += '[';
  for (size_t i = 0; i < count; ++i) {
    if (i > 0) out += ',';
    server::JsonObjectWriter item(out);
    put_item(item, i);
    item.Close();
  }
  out += ']';
}

}  // namespace

bool AllScored(std::span<const Dataset> parts) {
  return std::ranges::all_of(parts, &Dataset::scored);
}

std::string ReportAsText(std::span<const Dataset> parts, std::span<const Contender> contenders) {
  const ReplayScore& main = contenders.front().score;
  const bool scored = AllScored(parts);
  std::string text = absl::StrFormat("%-24s %7s %9s %14s %7s\n",
                                     absl::StrCat(main.Total().all.requests, " requests"), "exact",
                                     "semantic", "wrong", "saved");
  for (const Contender& contender : contenders) {
    absl::StrAppend(&text, TextRow(contender.Name(), contender.score.Total(), scored));
    for (size_t i = 0; parts.size() > 1 && i < parts.size(); ++i) {
      absl::StrAppend(&text, TextRow(absl::StrCat("  ", InertLine(FileName(parts[i]))),
                                     contender.score.parts[i], parts[i].scored));
    }
  }
  return absl::StrCat(text, "\n", TextSummary(main, scored), TextChecks(contenders.front()));
}

std::string ReportAsJson(std::span<const Dataset> parts, std::span<const Contender> contenders) {
  const ReplayScore& main = contenders.front().score;
  const bool scored = AllScored(parts);
  std::string text;
  server::JsonObjectWriter json(text);
  PutContender(json, contenders.front(), scored);
  Put(json, "runs", main.risks.size());
  Put(json, "switches", main.switches());
  json.Raw("switches_by_quarter",
           absl::StrCat("[", absl::StrJoin(main.switches_by_quarter, ","), "]"));
  PutList(json, "files", parts.size(), [&](server::JsonObjectWriter& item, size_t i) {
    PutPart(item, main.parts[i], parts[i].scored);
  });
  PutList(json, "others", contenders.size() - 1, [&](server::JsonObjectWriter& item, size_t i) {
    PutContender(item, contenders[i + 1], scored);
  });
  json.Close();
  return text + '\n';
}

std::string ReportAsSvg(std::span<const Dataset> parts, std::span<const Contender> contenders) {
  LinePlot plot{.x_label = "Wrong hits, % of semantic hits", .y_label = "Cost saved, %"};
  for (const Contender& contender : contenders) {
    std::string name = contender.Name();
    if (contender.threshold || contender.retention == Retention::kPlanned) {
      name.replace(name.find(','), std::string::npos,
                   contender.max_wrong ? ", by budget" : ", by fixed similarity");
    }
    auto series = std::ranges::find(plot.series, name, &PlotSeries::name);
    if (series == plot.series.end()) series = plot.series.insert(series, {.name = name});
    const HitCounts all = contender.score.Total().all;
    series->points.push_back({100 * all.wrong_share(), 100 * all.saved_share()});
  }
  for (PlotSeries& series : plot.series) {
    std::ranges::sort(series.points, std::less(), &PlotPoint::y);
  }
  std::string title = absl::StrJoin(
      parts, ", then ", [](std::string* out, const Dataset& part) { *out += FileName(part); });
  if (contenders.front().check.error) title += ", with simulated checks";
  return RenderSvg({.title = title, .plots = {plot}, .columns = 1});
}

}  // namespace reprise::cli
