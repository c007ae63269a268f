// Line plots as self-contained SVG files.
#pragma once

#include <string>
#include <vector>

namespace reprise::cli {

struct PlotPoint {
  double x = 0;
  double y = 0;
  double deviation = 0;  // A band is shaded from y - deviation to y + deviation.
};

// Points are joined in the order given. A short series gets a marker on each, so one point shows.
struct PlotSeries {
  std::string name;  // A name keeps its colour and marker across the plots of one figure.
  std::vector<PlotPoint> points;
};

// Axes fit the data, and start at 0 unless it goes below. Points that are not finite are skipped.
struct LinePlot {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<PlotSeries> series;
  // A logarithmic axis skips points that are not positive.
  bool log_x = false;
  bool log_y = false;
};

// Plots in a grid under one title and one legend.
struct Figure {
  std::string title;
  std::vector<LinePlot> plots;
  int columns = 2;
  // Series that look the same in several figures: the first gets the first style, and so on.
  std::vector<std::string> usual_names;
};

std::string RenderSvg(const Figure& figure);

}  // namespace reprise::cli
