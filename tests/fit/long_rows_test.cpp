#include <algorithm>
#include <functional>
#include "support/catch.hpp"

#include "support/problems.hpp"

namespace problems::long_rows {

using Catch::Contains;

constexpr Index length = 256;

/// A point of a row, given the parameter, the time in [0, 1), and the point before.
using Process = std::function<double(double, double, double, Rng&)>;

VectorXd run(const Process& process, double x, Rng& rng) {
  VectorXd row(length);
  for (Index j = 0; j < length; ++j) {
    row(j) = process(x, static_cast<double>(j) / length, j > 0 ? row(j - 1) : 0, rng);
  }
  return row;
}

Flow fitted(const Process& process, condflow::Bounds prior) {
  Rng rng(1);
  Rows rows{MatrixXd(2000, 1), MatrixXd(2000, length)};
  for (Index i = 0; i < 2000; ++i) {
    rows.x(i) = rng.uniform(prior.lower, prior.upper);
    rows.y.row(i) = run(process, rows.x(i), rng);
  }
  return from_bytes(bytes_of(Flow::fit(rows.x, rows.y, {.bounds = {prior}, .max_steps = 0})));
}

/// Checks the posterior's width and error at `truth`, against the Cramér–Rao bound `exact`.
void check_width(const Flow& flow, const Process& process, double truth, double exact) {
  Rng rng(2);
  VectorXd widths(15);
  VectorXd errors(15);
  for (Index k = 0; k < 15; ++k) {
    const VectorXd draws = flow.sample(run(process, truth, rng), 500, 1);
    widths(k) = sd(draws) / exact;
    errors(k) = (draws.mean() - truth) / exact;
  }
  CHECK(widths.mean() < 1.5);
  CHECK(widths.mean() > 0.75);
  CHECK(errors.norm() < 2 * std::sqrt(15));
}

/// The bound for a curve under normal noise.
double bound_of(const std::function<double(double, double)>& curve, double x, double noise) {
  double information = 0;
  for (Index j = 0; j < length; ++j) {
    const double t = static_cast<double>(j) / length;
    information += std::pow((curve(x + 1e-6, t) - curve(x, t)) / 1e-6 / noise, 2);
  }
  return 1 / std::sqrt(information);
}

void check_curve(const std::function<double(double, double)>& curve, double noise,
                 condflow::Bounds prior, double truth) {
  const Process process = [&](double x, double t, double /*before*/, Rng& rng) {
    return rng.normal(curve(x, t), noise);
  };
  const Flow flow = fitted(process, prior);
  CHECK_THAT(flow.report().warnings.at(0), Contains("256 data columns are compressed"));
  check_width(flow, process, truth, bound_of(curve, truth, noise));
}

TEST_CASE("a long smooth curve", "[slow]") {
  check_curve([](double rate, double t) { return 2 * std::exp(-4 * rate * t); }, 0.1, {0.1, 4},
              0.6);
}

TEST_CASE("an oscillation of unknown frequency", "[slow]") {
  check_curve([](double omega, double t) { return std::sin(omega * t); }, 0.5, {20, 200}, 90);
}

TEST_CASE("a narrow line at an unknown place", "[slow]") {
  check_curve([](double place, double t) { return 1 / (1 + std::pow((t - place) / 0.02, 2)); }, 0.1,
              {0.1, 0.9}, 0.4);
}

TEST_CASE("a stationary series", "[slow]") {
  const Process process = [](double slope, double /*t*/, double before, Rng& rng) {
    return rng.normal(slope * before);
  };
  check_width(fitted(process, {-0.9, 0.9}), process, 0.5, std::sqrt(0.75 / length));
}

TEST_CASE("exchangeable trials", "[slow]") {
  const Process process = [](double rate, double /*t*/, double /*before*/, Rng& rng) {
    return -std::log(rng.uniform()) / rate;
  };
  check_width(fitted(process, {0.5, 5}), process, 2, 2 / std::sqrt(length));
}

TEST_CASE("trials of two numbers each, whose correlation is unknown", "[slow]") {
  const Process process = [](double correlation, double t, double before, Rng& rng) {
    if (std::lround(t * length) % 2 == 0) return rng.normal();
    return rng.normal(correlation * before, std::sqrt(1 - correlation * correlation));
  };
  const Flow flow = fitted(process, {-0.9, 0.9});
  CHECK_THAT(flow.report().warnings.at(0), Contains("2 numbers"));
  check_width(flow, process, 0, 1 / std::sqrt(length / 2.0));
}

TEST_CASE("the option keeps long rows as they are") {
  Options options = quick(0);
  options.compress = false;
  const auto [x, y] = conjugate(300, 110);
  const MatrixXd mean = x.rowwise().mean();
  CHECK(Flow::fit(mean, y, options).report().warnings.empty());
}

}  // namespace problems::long_rows
