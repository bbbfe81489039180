// The geometry and text under the figures.

#include <cmath>
#include <numbers>
#include <string>
#include <vector>
#include "support/catch.hpp"

#include "condflow/detail/random.hpp"
#include "condflow/plot.hpp"

namespace condflow::test {
namespace {

/// The area inside closed lines, by the shoelace formula.
double enclosed_area(const detail::Polylines& lines) {
  double twice = 0;
  for (std::size_t i = 1; i < lines.size(); ++i) {
    const double term = lines[i - 1].x() * lines[i].y() - lines[i].x() * lines[i - 1].y();
    if (std::isfinite(term)) twice += term;
  }
  return std::abs(twice) / 2;
}

std::string tick_labels(double lower, double upper) {
  std::string labels;
  for (const auto& tick : detail::round_ticks({lower, upper}, 150, true).marks) {
    labels += tick.label + " ";
  }
  return labels;
}

TEST_CASE("ticks are round and short at any scale") {
  CHECK(tick_labels(0, 1) == "0.0 0.2 0.4 0.6 0.8 1.0 ");
  CHECK(tick_labels(-2.3, 4.1) == "−2 0 2 4 ");
  CHECK(tick_labels(0, 4.2e-13) == "0 1 2 3 4 ");
  CHECK(tick_labels(1e9, 1e9 + 3.5) == "0 1 2 3 ");
  CHECK_THAT(detail::scale_note(detail::round_ticks({1e9, 1e9 + 3e-3}, 150, true)),
             Catch::Contains(">−3<") && Catch::Contains("+1000000000"));
}

TEST_CASE("every tick's label gives its true position") {
  Rng rng(1);
  for (int trial = 0; trial < 2000; ++trial) {
    const double span = std::pow(10.0, rng.uniform(-200, 200));
    const double lower = rng.normal() * span * detail::log_uniform(1e-2, 1e11, rng);
    const detail::AxisRange range{lower, lower + span};
    const detail::Ticks ticks = detail::round_ticks(range, rng.uniform(60, 500), trial % 2 == 0);
    CAPTURE(lower, span);
    REQUIRE(ticks.marks.size() >= 2);
    REQUIRE(ticks.marks.size() <= 10);
    for (const detail::Tick& tick : ticks.marks) {
      const bool negative = tick.label.starts_with("−");
      const std::string digits = tick.label.substr(negative ? 3 : 0);
      const double read = std::stod(digits) * (negative ? -1 : 1) * std::pow(10.0, ticks.exponent);
      REQUIRE(digits.size() <= 7);
      REQUIRE(std::abs(read + ticks.offset - tick.value) <= 1e-3 * span);
      REQUIRE(std::abs(range.share(tick.value) - 0.5) <= 0.501);
    }
  }
}

TEST_CASE("text is escaped, and what XML forbids is replaced") {
  CHECK(detail::escaped("<b>&\"x' θ₂") == "&#60;b&#62;&#38;&#34;x&#39; θ₂");
  CHECK(detail::escaped("a\x01z\xe9") == "a\uFFFDz\uFFFD");
  CHECK(detail::escaped("\xed\xa0\x80") == "\uFFFD\uFFFD\uFFFD");
  CHECK(detail::shortened("θθθθθθθθθθθθθθθθθθθθ_17", 10, 60) == "θθθθ…θ_17");
}

TEST_CASE("contours follow a known level set") {
  const Eigen::VectorXd x = Eigen::VectorXd::LinSpaced(61, -3, 3);
  const Eigen::VectorXd y = Eigen::VectorXd::LinSpaced(41, -2, 2);
  const Eigen::MatrixXd z =
      x.cwiseAbs2().replicate(1, 41) / 4 + y.cwiseAbs2().transpose().replicate(61, 1);
  const auto lines = [&](double level) {
    const detail::Polylines points = detail::contour_lines(x, y, z, level);
    return std::count_if(points.begin(), points.end(), [](const auto& p) { return p.hasNaN(); });
  };
  CHECK(enclosed_area(detail::contour_lines(x, y, z, 1)) ==
        Approx(2 * std::numbers::pi).epsilon(0.01));
  CHECK(lines(1) == 1);
  CHECK(lines(3) == 2);  // The ellipse leaves the grid at both sides.
  CHECK(lines(-1) == 0);
}

TEST_CASE("a region has the area of the Gaussian's, even on a thin ridge", "[slow]") {
  const double thickness = GENERATE(1.0, 0.01);
  const double share = GENERATE(0.5, 0.9);
  Rng rng(1);
  const Eigen::MatrixXd z = detail::normal_matrix(10'000, 2, rng);
  const detail::PlaneDensity density(z.col(0), 0.5 * z.col(0) + thickness * z.col(1));
  CHECK(enclosed_area(density.region(share)) ==
        Approx(-2 * std::numbers::pi * thickness * std::log(1 - share)).epsilon(0.06));
}

TEST_CASE("a histogram is a density, and ignores a far outlier") {
  Eigen::VectorXd values = Eigen::VectorXd::LinSpaced(1000, 2, 6);
  CHECK(enclosed_area(detail::histogram_outline(values, 0)) == Approx(1));
  values(0) = 1e9;
  CHECK(enclosed_area(detail::histogram_outline(values, 7)) == Approx(0.999));
}

}  // namespace
}  // namespace condflow::test
