#include "cli/plot/line_plot.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "cli/plot/axis.h"

namespace reprise::cli {
namespace {

// In pixels. A plot's cell holds its frame, and the labels around that.
constexpr double kCellWidth = 460;
constexpr double kCellHeight = 310;
constexpr double kFrameLeft = 66;
constexpr double kFrameTop = 32;
constexpr double kFrameWidth = 372;
constexpr double kFrameHeight = 226;
constexpr double kTitleHeight = 38;
constexpr double kLegendRowHeight = 20;
constexpr double kLegendMargin = 20;
constexpr double kLegendKeyWidth = 34;
constexpr double kCharacterWidth = 7;
constexpr size_t kMaxMarkedPoints = 24;

// Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes and hollow markers
// keep a series visible when another lies on top of it.
struct Style {
  const char* colour;
  const char* dashes;
  const char* marker;  // A path relative to the point.
};
constexpr const char* kCircle = "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0";
constexpr const char* kCross = "m-3.5-3.5l7 7m0-7l-7 7";
constexpr const char* kSquare = "m-3-3h6v6h-6z";
constexpr const char* kTriangle = "m0-4l4 7h-8z";
constexpr std::array<Style, 8> kStyles = {{{"#0072b2", "none", kCircle},
                                           {"#d55e00", "6 4", kCross},
                                           {"#009e73", "none", kSquare},
                                           {"#cc79a7", "2 3", kTriangle},
                                           {"#e69f00", "9 3 2 3", kCircle},
                                           {"#56b4e9", "none", kCross},
                                           {"#333333", "6 4", kSquare},
                                           {"#999999", "none", kTriangle}}};

std::string Text(double x, double y, absl::string_view attributes, absl::string_view text) {
  return absl::StrFormat("<text x='%.1f' y='%.1f' %s>%s</text>\n", x, y, attributes,
                         absl::StrReplaceAll(text, {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}}));
}

std::string Stroke(absl::string_view path, const char* colour, double width,
                   const char* dashes = "none") {
  return absl::StrFormat(
      "<path d='%s' fill='none' stroke='%s' stroke-width='%.1f' stroke-dasharray='%s'/>\n", path,
      colour, width, dashes);
}

// The names of a figure's series, in order of appearance.
class Legend {
 public:
  explicit Legend(const Figure& figure) : owners_(figure.usual_names) {
    for (const LinePlot& plot : figure.plots) {
      for (const PlotSeries& series : plot.series) {
        if (std::ranges::count(names_, series.name) == 0) names_.push_back(series.name);
      }
    }
    // The other names take the styles that are left.
    const auto is_unused = [&](const std::string& owner) {
      return std::ranges::count(names_, owner) == 0;
    };
    owners_.resize(owners_.size() + names_.size());
    for (const std::string& name : names_) {
      if (std::ranges::count(owners_, name) == 0) *std::ranges::find_if(owners_, is_unused) = name;
    }
  }

  const Style& StyleOf(const std::string& name) const {
    const auto index = static_cast<size_t>(std::ranges::find(owners_, name) - owners_.begin());
    return kStyles[index % kStyles.size()];
  }

  // Draws rows of at most `width` from `top` down, and returns where they end.
  double Draw(double top, double width, std::string& svg) const {
    double x = kLegendMargin;
    double y = top + (kLegendRowHeight / 2);
    for (const std::string& name : names_) {
      const double item_width =
          kLegendKeyWidth + (kCharacterWidth * static_cast<double>(name.size())) + kLegendMargin;
      if (x > kLegendMargin && x + item_width > width) {
        x = kLegendMargin;
        y += kLegendRowHeight;
      }
      const Style& style = StyleOf(name);
      svg += Stroke(absl::StrFormat("M%.1f %.1fh28", x, y), style.colour, 2, style.dashes);
      svg += Stroke(absl::StrFormat("M%.1f %.1f%s", x + 14, y, style.marker), style.colour, 1.4);
      svg += Text(x + kLegendKeyWidth, y + 4, "text-anchor='start'", name);
      x += item_width;
    }
    return y + (kLegendRowHeight / 2);
  }

 private:
  std::vector<std::string> names_;
  std::vector<std::string> owners_;  // Of each style.
};

// Maps data to pixels, from the frame's top left corner.
struct Frame {
  Axis x;
  Axis y;

  double Across(double value) const { return x.Position(value) * kFrameWidth; }
  double Down(double value) const { return (1 - y.Position(value)) * kFrameHeight; }
  std::string At(double x_value, double y_value) const {
    return absl::StrFormat("%.1f %.1f ", Across(x_value), Down(y_value));
  }
};

Frame FitFrame(const LinePlot& plot) {
  std::vector<double> xs;
  std::vector<double> ys;
  for (const PlotSeries& series : plot.series) {
    for (const PlotPoint& point : series.points) {
      xs.push_back(point.x);
      // A band alone does not take the axis below 0; it is cut off there.
      ys.insert(ys.end(), {point.y, point.y + point.deviation});
    }
  }
  return {plot.log_x ? Axis::Logarithmic(xs) : Axis::Linear(xs),
          plot.log_y ? Axis::Logarithmic(ys) : Axis::Linear(ys)};
}

void DrawAxes(const LinePlot& plot, const Frame& frame, std::string& svg) {
  std::string grid;
  for (const double tick : frame.x.ticks()) {
    absl::StrAppendFormat(&grid, "M%.1f 0V%.1f", frame.Across(tick), kFrameHeight);
    svg += Text(frame.Across(tick), kFrameHeight + 16, "fill='#555'", absl::StrCat(tick));
  }
  for (const double tick : frame.y.ticks()) {
    absl::StrAppendFormat(&grid, "M0 %.1fH%.1f", frame.Down(tick), kFrameWidth);
    svg += Text(-6, frame.Down(tick) + 4, "fill='#555' text-anchor='end'", absl::StrCat(tick));
  }
  svg += Stroke(grid, "#e6e6e6", 1);
  svg += Stroke(absl::StrFormat("M0 0V%.1fH%.1f", kFrameHeight, kFrameWidth), "#777", 1);
  svg += Text(kFrameWidth / 2, -10, "font-weight='bold'", plot.title);
  svg += Text(kFrameWidth / 2, kFrameHeight + 35, "", plot.x_label);
  svg += Text(-kFrameHeight / 2, 18 - kFrameLeft, "transform='rotate(-90)'", plot.y_label);
}

void DrawBand(const PlotSeries& series, const Frame& frame, const Style& style, std::string& svg) {
  if (std::ranges::none_of(series.points, [](const PlotPoint& p) { return p.deviation > 0; })) {
    return;
  }
  std::string upper;
  std::string lower;
  for (const PlotPoint& point : series.points) {
    upper += frame.At(point.x, point.y + point.deviation);
    lower.insert(0, frame.At(point.x, point.y - point.deviation));
  }
  absl::StrAppendFormat(&svg, "<path d='M%s%sz' fill='%s' fill-opacity='0.13'/>\n", upper, lower,
                        style.colour);
}

void DrawLine(const PlotSeries& series, const Frame& frame, const Style& style, std::string& svg) {
  if (series.points.empty()) return;
  std::string line = "M";
  std::string markers;
  for (const PlotPoint& point : series.points) {
    line += frame.At(point.x, point.y);
    absl::StrAppend(&markers, "M", frame.At(point.x, point.y), style.marker);
  }
  svg += Stroke(line, style.colour, 2, style.dashes);
  if (series.points.size() <= kMaxMarkedPoints) svg += Stroke(markers, style.colour, 1.4);
}

void DrawPlot(LinePlot plot, const Legend& legend, std::string& svg) {
  for (PlotSeries& series : plot.series) {
    std::erase_if(series.points, [&](const PlotPoint& point) {
      return !std::isfinite(point.x + point.y + point.deviation) || (plot.log_x && point.x <= 0) ||
             (plot.log_y && point.y <= 0);
    });
  }
  const Frame frame = FitFrame(plot);
  DrawAxes(plot, frame, svg);
  for (const PlotSeries& series : plot.series) {
    DrawBand(series, frame, legend.StyleOf(series.name), svg);
  }
  for (const PlotSeries& series : plot.series) {
    DrawLine(series, frame, legend.StyleOf(series.name), svg);
  }
}

}  // namespace

std::string RenderSvg(const Figure& figure) {
  const int plots = static_cast<int>(figure.plots.size());
  const int columns = std::max(1, std::min(figure.columns, plots));
  const int rows = (plots + columns - 1) / columns;
  const double width = columns * kCellWidth;

  std::string body = Text(kLegendMargin, 25,
                          "text-anchor='start' font-size='15' font-weight='bold'", figure.title);
  const Legend legend(figure);
  const double top = legend.Draw(kTitleHeight, width, body);
  for (int i = 0; i < plots; ++i) {
    const int row = i / columns;
    absl::StrAppendFormat(&body, "<g transform='translate(%.1f %.1f)'>\n",
                          (i % columns * kCellWidth) + kFrameLeft,
                          top + (row * kCellHeight) + kFrameTop);
    DrawPlot(figure.plots[static_cast<size_t>(i)], legend, body);
    body += "</g>\n";
  }
  const double height = top + (rows * kCellHeight);
  return absl::StrFormat(
      "<svg xmlns='http://www.w3.org/2000/svg' width='%.0f' height='%.0f' viewBox='0 0 %.0f %.0f' "
      "font-family='Helvetica, Arial, sans-serif' font-size='12' fill='#222' "
      "text-anchor='middle' stroke-linejoin='round'>\n"
      "<rect width='100%%' height='100%%' fill='white'/>\n%s</svg>\n",
      width, height, width, height, body);
}

}  // namespace reprise::cli
