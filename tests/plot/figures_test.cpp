#include <cmath>
#include <locale>
#include <string>
#include <vector>
#include "support/catch.hpp"

#include "condflow/plot.hpp"
#include "diagnostics/gaussian_problem.hpp"

namespace condflow::test {
namespace {

using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::Vector2d;

int occurrences(const std::string& text, const std::string& part) {
  int count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

/// The figure's SVG, after a check that its tags nest and its numbers are finite.
std::string sound_svg(const plot::Figure& figure) {
  std::string svg = figure.svg();
  std::vector<std::string> open;
  bool nested = true;
  for (auto at = svg.find('<'); at != std::string::npos; at = svg.find('<', at + 1)) {
    const std::string name = svg.substr(at + 1, svg.find_first_of(" >", at) - at - 1);
    if (name[0] == '/') {
      nested = nested && !open.empty() && open.back() == name.substr(1);
      if (nested) open.pop_back();
    } else if (svg[svg.find('>', at) - 1] != '/') {
      open.push_back(name);
    }
  }
  CHECK((nested && open.empty()));
  CHECK(occurrences(svg, "nan") + occurrences(svg, "inf") == 0);
  return svg;
}

TEST_CASE("a corner plot's regions stay where the draws are") {
  Rng rng(1);
  const MatrixXd draws = MatrixXd::NullaryExpr(4000, 2, [&] { return -std::log(rng.uniform()); });
  const detail::Polylines outline = detail::PlaneDensity(draws.col(0), draws.col(1)).region(0.9);
  CHECK(outline.size() > 20);
  for (const Vector2d& point : outline) CHECK_FALSE((point.x() < 0 || point.y() < 0));
}

TEST_CASE("a corner plot shows the probabilities of a discrete parameter") {
  const MatrixXd draws{{5, 0.1}, {5, 0.2}, {5, 0.4}, {7, 0.3}};
  const std::string svg =
      sound_svg(plot::corner(draws, {.discrete_values = {{5, 7}}, .value_labels = {{"a<b", "c"}}}));
  CHECK_THAT(svg, Contains(">a&#60;b: 75%<") && Contains(">c<"));
}

TEST_CASE("a panel puts marks where their values say") {
  plot::Figure figure({.width = 200, .height = 100});
  figure.panel()
      .labels("time", "prey")
      .x_range(0, 10)
      .y_range(-1, 1)
      .line(Eigen::Vector4d(0, 5, 6, 10), Eigen::Vector4d(-1, 0.5, std::nan(""), 1), {.label = "a"})
      .points(Vector2d(2.5, 99), Vector2d(0, 0), {.colour = plot::red, .label = "a"})
      .band(Vector2d(0, 1), Vector2d(0, 0), Vector2d(1, 1))
      .vertical_line(1)
      .horizontal_line(-0.5);
  const std::string svg = sound_svg(figure);
  CHECK_THAT(svg, Contains("\"M0 100L100 25M200 0\"") && Contains("\"M50 50h0\""));
  CHECK_THAT(svg, Contains("\"M0 50L20 50L20 0L0 0\""));
  CHECK_THAT(svg, Contains("\"M20 0v100\"") && Contains("\"M0 75h200\"") && Contains("#d55e00"));
  CHECK_THAT(svg, Contains(">time<") && Contains(">prey<"));
  CHECK(occurrences(svg, ">a<") == 1);
}

TEST_CASE("a figure is the same under a locale with decimal commas") {
  struct Commas : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
  };
  plot::Figure figure;
  figure.panel().line(Vector2d(0.1, 0.7), Vector2d(1500.5, 2500.25));
  const std::string plain = figure.svg();
  const std::locale before = std::locale::global(std::locale(std::locale(), new Commas));
  const std::string foreign = figure.svg();
  std::locale::global(before);
  CHECK(foreign == plain);
}

TEST_CASE("a corner plot labels its axes and samples") {
  const MatrixXd draws = GaussianProblem{}.simulate(500, 1).x;
  const std::string svg = sound_svg(plot::corner(
      draws, {.names = {"<b>&\"x", "rate"}, .truth = Vector2d(0, 1), .second = 0.5 * draws}));
  CHECK(occurrences(svg, ">&#60;b&#62;&#38;&#34;x<") == 1);
  CHECK(occurrences(svg, ">rate<") == 2);
  CHECK_THAT(svg, Contains(">posterior<") && Contains(">reference<") && Contains(">true value<"));
}

TEST_CASE("a corner plot takes awkward draws", "[slow]") {
  MatrixXd draws = GaussianProblem{.size = 6}.simulate(GENERATE(1, 2, 300), 1).x;
  draws.col(0).setConstant(7);
  draws.col(1) = draws.col(1).array().round();
  draws.col(2) *= 1e-250;
  draws.col(3) = (30 * draws.col(3)).array().exp();
  draws.col(4) = draws.col(5);
  if (draws.rows() > 2) draws(5, 2) = std::nan("");
  CHECK(occurrences(sound_svg(plot::corner(draws)), "translate(") == 21 + 1);  // And the legend.
}

TEST_CASE("a corner plot of 20 parameters stays under a megabyte", "[slow]") {
  CHECK(plot::corner(GaussianProblem{.size = 20}.simulate(10'000, 1).x).svg().size() < 1'000'000);
}

TEST_CASE("the plots of a diagnosis mark what is miscalibrated") {
  const Diagnosis diagnosis = GaussianProblem{}.check(GaussianProblem{.width = 0.3}, 200, 1);
  for (const plot::Figure& figure : {plot::ranks(diagnosis), plot::coverage(diagnosis)}) {
    CHECK_THAT(sound_svg(figure), Contains(">x1<") && Contains(">x2<") &&
                                      Contains(">inside the band<") && Contains(">miscalibrated<"));
  }
  CHECK_THAT(sound_svg(plot::joint_coverage(diagnosis)), Contains("TARP") && Contains("density"));
  CHECK(occurrences(sound_svg(plot::recovery(diagnosis)), ">true value<") == 2);
}

TEST_CASE("a learning curve shows the stages and scores that there are") {
  FitReport report;
  CHECK_THROWS_WITH(plot::learning_curve(report), Contains("no learning curve"));
  report.learning_curve = {{.stage = Stage::transport, .iteration = 0, .held_out_score = -2},
                           {.stage = Stage::transport, .iteration = 9, .held_out_score = -1}};
  CHECK_THAT(sound_svg(plot::learning_curve(report)),
             Contains("Transport") && Contains("held out") && !Contains("Network") &&
                 !Contains("training"));
}

TEST_CASE("misuse of a figure is named") {
  plot::Figure figure;
  const MatrixXd draws = MatrixXd::Identity(3, 2);
  CHECK_THROWS_WITH(plot::Figure({.rows = 0}), Contains("at least one panel"));
  CHECK_THROWS_WITH(figure.panel(0, 1), Contains("no panel (0, 1)"));
  CHECK_THROWS_WITH(figure.panel().x_range(1, 1), Contains("limits"));
  CHECK_THROWS_WITH(figure.panel().line(draws.col(0), Vector2d(0, 1)), Contains("against 3"));
  CHECK_THROWS_WITH(figure.panel().contours(Vector2d(0, 1), Vector2d(0, 1), draws, {0.5}),
                    Contains("contours"));
  CHECK_THROWS_WITH(figure.save("no/such/folder/figure.svg"), Contains("cannot write"));
  CHECK_THROWS_WITH(plot::corner(draws, {.names = {"a"}}), Contains("1 names"));
  CHECK_THROWS_WITH(plot::corner(MatrixXd(0, 2)), Contains("finite draws"));
  CHECK_THROWS_WITH(plot::ranks({}), Contains("nothing to plot"));
}

}  // namespace
}  // namespace condflow::test
