#include "cli/experiment/samples.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace reprise::cli {

void Samples::Add(const Curve& curve, double x, double value) {
  auto plot = std::ranges::find(plots_, &curve.measure, &Plot::measure);
  const auto same_measure = [&] { return plot != plots_.end() && plot->measure == &curve.measure; };
  while (same_measure() && plot->confidence_scale != curve.confidence_scale) ++plot;
  if (!same_measure()) plot = plots_.insert(plot, {&curve.measure, curve.confidence_scale, {}});

  auto series = std::ranges::find(plot->series, curve.algorithm, &Series::algorithm);
  if (series == plot->series.end()) series = plot->series.insert(series, {curve.algorithm, {}});
  series->values[x].push_back(value);
}

std::vector<PlotPoint> Samples::Summarise(const Series& series) {
  std::vector<PlotPoint> points;
  for (const auto& [x, values] : series.values) {
    const auto count = static_cast<double>(values.size());
    const double mean = std::reduce(values.begin(), values.end()) / count;
    double squares = 0;
    for (const double value : values) squares += (value - mean) * (value - mean);
    points.push_back({x, mean, count > 1 ? std::sqrt(squares / (count - 1)) : 0});
  }
  return points;
}

std::string Samples::ToCsv(const std::string& x_name) const {
  std::string csv =
      absl::StrCat("measure,confidence_scale,algorithm,", x_name, ",mean,deviation\n");
  for (const Plot& plot : plots_) {
    const std::string scale = plot.confidence_scale ? absl::StrCat(*plot.confidence_scale) : "";
    for (const Series& series : plot.series) {
      for (const PlotPoint& point : Summarise(series)) {
        absl::StrAppendFormat(&csv, "%s,%s,%s,%g,%.6f,%.6f\n", plot.measure->name, scale,
                              series.algorithm, point.x, point.y, point.deviation);
      }
    }
  }
  return csv;
}

std::vector<LinePlot> Samples::ToPlots(const LinePlot& blank) const {
  std::vector<LinePlot> plots;
  for (const Plot& plot : plots_) {
    LinePlot& drawn = plots.emplace_back(blank);
    if (plot.confidence_scale) drawn.title = absl::StrCat("Radius scale ", *plot.confidence_scale);
    drawn.y_label = plot.measure->label;
    drawn.log_y = plot.measure->logarithmic;
    for (const Series& series : plot.series) {
      drawn.series.push_back({series.algorithm, Summarise(series)});
    }
  }
  return plots;
}

}  // namespace reprise::cli
