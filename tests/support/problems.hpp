#pragma once

// Small problems with known answers.

#include <cmath>
#include <functional>
#include <numbers>
#include <sstream>

#include "condflow/condflow.hpp"

namespace problems {

using condflow::Options;
using condflow::Rng;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Flow = condflow::ConditionalFlow<double>;

struct Rows {
  MatrixXd x, y;
};

/// Each parameter is drawn from `prior`, and has a data column of its own.
inline Rows rows_of(Index n, Index d, std::uint64_t seed, const std::function<double(Rng&)>& prior,
                    const std::function<double(double, Rng&)>& simulator) {
  Rng rng(seed);
  Rows rows{MatrixXd(n, d), MatrixXd(n, d)};
  for (Index i = 0; i < n * d; ++i) {
    rows.x(i) = prior(rng);
    rows.y(i) = simulator(rows.x(i), rng);
  }
  return rows;
}

inline double standard_normal(Rng& rng) { return rng.normal(); }
inline double unit_uniform(Rng& rng) { return rng.uniform(); }

/// The posterior is N(y / 2, I / 2).
inline Rows conjugate(Index n, Index d, std::uint64_t seed = 1) {
  return rows_of(n, d, seed, standard_normal, [](double x, Rng& rng) { return rng.normal(x); });
}

/// The posterior has modes at ±y.
inline Rows two_modes(Index n, std::uint64_t seed = 1) {
  return rows_of(n, 1, seed, standard_normal,
                 [](double x, Rng& rng) { return rng.normal(std::abs(x), 0.2); });
}

/// Without the layers that take seconds.
inline Options quick(Index steps = 40) {
  return {.layers = {.kernel = false, .network = false}, .max_steps = steps};
}

inline Options paper(Index steps = 150) {
  Options options = condflow::paper_preset();
  options.max_steps = steps;
  options.paper.reference_points = 2000;
  return options;
}

inline VectorXd one(double value) { return VectorXd::Constant(1, value); }

inline double sd(const VectorXd& draws) {
  return std::sqrt((draws.array() - draws.mean()).square().mean());
}

inline double log_normal(const VectorXd& x) {
  return -0.5 * (x.squaredNorm() + static_cast<double>(x.size()) * std::log(2 * std::numbers::pi));
}

/// The midpoint rule for a log-density of one parameter.
inline double total_mass(const std::function<VectorXd(const MatrixXd&)>& log_density, double from,
                         double to) {
  const double width = (to - from) / 4000;
  return log_density(VectorXd::LinSpaced(4000, from + width / 2, to - width / 2))
             .array()
             .exp()
             .sum() *
         width;
}

/// The largest gap between a flow's gradient and central differences, in its first columns.
template <class AnyFlow>
double gradient_error(const AnyFlow& flow, const MatrixXd& x, const MatrixXd& y,
                      Index columns = 1) {
  const MatrixXd gradient = flow.log_density_gradient(x, y);
  double worst = 0;
  for (Index k = 0; k < columns; ++k) {
    MatrixXd nudge = MatrixXd::Zero(x.rows(), x.cols());
    nudge.col(k).setConstant(1e-6);
    const VectorXd slopes =
        (flow.log_density(x + nudge, y) - flow.log_density(x - nudge, y)) / 2e-6;
    const VectorXd gaps = (gradient.col(k) - slopes).array().abs() / (1 + slopes.array().abs());
    worst = gaps.allFinite() ? std::max(worst, gaps.maxCoeff()) : HUGE_VAL;
  }
  return worst;
}

template <class AnyFlow>
std::string bytes_of(const AnyFlow& flow) {
  std::ostringstream out;
  flow.save(out);
  return out.str();
}

template <class AnyFlow = Flow>
AnyFlow from_bytes(const std::string& bytes, const condflow::Summary& summary = {}) {
  std::istringstream in(bytes);
  return AnyFlow::load(in, summary);
}

}  // namespace problems
