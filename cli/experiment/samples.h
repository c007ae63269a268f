#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cli/plot/line_plot.h"

namespace reprise::cli {

// Something that is plotted on a y axis.
struct Measure {
  const char* name;   // In the CSV.
  const char* label;  // On the axis.
  bool logarithmic = false;
};

// One panel's measurements over all seeds, reported as means and standard deviations.
class Samples {
 public:
  // Each measure gets a plot for each confidence scale. One that no radius affects has no scale.
  struct Curve {
    const Measure& measure;
    std::optional<double> confidence_scale;
    std::string algorithm;
  };

  void Add(const Curve& curve, double x, double value);

  // The columns are measure, confidence_scale, algorithm, `x_name`, mean and deviation.
  std::string ToCsv(const std::string& x_name) const;
  // A row of plots for each measure, labelled like `blank`.
  std::vector<LinePlot> ToPlots(const LinePlot& blank) const;

 private:
  struct Series {
    std::string algorithm;
    std::map<double, std::vector<double>> values;  // By x.
  };
  struct Plot {
    const Measure* measure;
    std::optional<double> confidence_scale;
    std::vector<Series> series;
  };

  static std::vector<PlotPoint> Summarise(const Series& series);

  std::vector<Plot> plots_;  // Those of one measure are together.
};

}  // namespace reprise::cli
