#include "view/chart.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/escape.h"
#include "view/terminal.h"

namespace gpeval {
namespace {

constexpr double kLeft = 46;
constexpr double kRight = 420;
constexpr double kTop = 24;
constexpr double kBottom = 170;

// From `low` to `high` in round steps.
struct Axis {
  static Axis Linear(double most) {
    const double decade = std::pow(10, std::floor(std::log10(std::max(most, 4.0) / 4)));
    const double step = decade * (most <= 5 * decade    ? 1
                                  : most <= 10 * decade ? 2
                                  : most <= 25 * decade ? 5
                                                        : 10);
    return {0, std::max(1.0, std::ceil(most / step)) * step, step};
  }

  static Axis Logarithmic(double least, double most) {
    const double low = std::floor(std::log10(least));
    return {low, std::max(low + 1, std::ceil(std::log10(most))), 1};
  }

  double Fraction(double value) const { return (value - low) / (high - low); }
  int ticks() const { return static_cast<int>(std::lround((high - low) / step)); }

  double low;
  double high;
  double step;
};

std::string TickLabel(double value) {
  std::string label = ShortNumber(value);
  for (const std::string_view zeros : {".00", ".0"}) {
    const size_t at = label.find(zeros);
    if (at != std::string::npos && at + zeros.size() + 1 == label.size()) label.erase(at, zeros.size());
  }
  return label;
}

}  // namespace

std::string DrawChart(const Chart& chart) {
  if (chart.points.empty()) return "";
  const double most_x = std::max(1.0, chart.points.back().x);
  const Axis across = chart.logarithmic_x ? Axis::Logarithmic(std::max(1.0, chart.points.front().x), most_x)
                                          : Axis::Linear(most_x);
  const Axis up = Axis::Linear(std::ranges::max(chart.points, {}, &ChartPoint::y).y);
  const auto x_of = [&](double value) { return kLeft + (kRight - kLeft) * across.Fraction(value); };
  const auto y_of = [&](double value) { return kBottom - (kBottom - kTop) * up.Fraction(value); };

  std::string svg = fmt::format(
      R"(<svg viewBox="0 0 440 210" role="img" aria-label="{0} by {1}"><text x="4" y="12">{0}</text>)"
      R"(<text x="{2}" y="206" text-anchor="end">{1}</text>)",
      HtmlText(chart.y_label), HtmlText(chart.x_label), kRight);
  for (int tick = 0; tick <= up.ticks(); ++tick) {
    svg += fmt::format(
        R"(<path class="grid" d="M{0} {2:.1f}H{1}"/><text x="{3}" y="{2:.1f}" dy="4" text-anchor="end">{4}</text>)",
        kLeft, kRight, y_of(tick * up.step), kLeft - 8, TickLabel(tick * up.step));
  }
  for (int tick = 0; tick <= across.ticks(); ++tick) {
    const double value = across.low + tick * across.step;
    svg += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>)", x_of(value), kBottom + 18,
                       TickLabel(chart.logarithmic_x ? std::pow(10, value) : value));
  }
  std::string path;
  std::string dots;
  for (const ChartPoint& point : chart.points) {
    const double x = x_of(chart.logarithmic_x ? std::log10(std::max(1.0, point.x)) : point.x);
    path += path.empty() ? fmt::format("M{:.1f} {:.1f}", x, y_of(point.y))
                         : fmt::format("H{:.1f}V{:.1f}", x, y_of(point.y));
    dots += fmt::format(
        R"(<circle class="dot{}" cx="{:.1f}" cy="{:.1f}" r="4"><title>{:.0f}, {:.0f}</title></circle>)",
        point.solved ? " solved" : "", x, y_of(point.y), point.x, point.y);
  }
  return fmt::format(R"({}<path class="curve" d="{}"/>{}</svg>)", svg, path, dots);
}

}  // namespace gpeval
