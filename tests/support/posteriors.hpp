#pragma once

// What the tests of two-way models and of `infer` share.

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <functional>
#include <sstream>
#include <string>
#include <vector>

#include "condflow/infer.hpp"
#include "support/problems.hpp"

namespace posteriors {

using condflow::Prior;
using condflow::Rng;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using TwoWay = condflow::TwoWayModel<double>;
using Simulator = std::function<VectorXd(const VectorXd&, Rng&)>;

/// Enough for a linear simulator.
inline const condflow::Options linear{.layers = {.kernel = false, .network = false},
                                      .max_steps = 20};

/// Failed runs stay, as NaN.
inline problems::Rows table_of(const Prior& prior, const Simulator& simulator, Index count,
                               std::uint64_t seed = 1) {
  problems::Rows rows{prior.sample(count, seed), {}};
  Rng rng(seed, 77);
  for (Index i = 0; i < count; ++i) {
    const VectorXd y = simulator(rows.x.row(i), rng);
    if (i == 0) rows.y.resize(count, y.size());
    rows.y.row(i) = y.transpose();
  }
  return rows;
}

inline TwoWay fitted(const std::string& statements, const Simulator& simulator, Index count,
                     const condflow::Options& options = {}) {
  const Prior prior = Prior::parse(statements);
  const auto [x, y] = table_of(prior, simulator, count);
  return TwoWay::fit(prior, x, y, options);
}

inline Simulator plus_noise(double sd) {
  return [sd](VectorXd x, Rng& rng) {
    for (double& value : x) value += rng.normal(0, sd);
    return x;
  };
}

struct Moments {
  double mean, sd;
};

inline Moments moments_of(const VectorXd& values, const VectorXd& weights) {
  const double mean = values.dot(weights) / weights.sum();
  return {mean, std::sqrt((values.array() - mean).square().matrix().dot(weights) / weights.sum())};
}

inline Moments by_quadrature(double lower, double upper,
                             const std::function<double(double)>& log_density) {
  const VectorXd grid = VectorXd::LinSpaced(4001, lower, upper);
  const VectorXd logs = grid.unaryExpr(log_density);
  return moments_of(grid, (logs.array() - logs.maxCoeff()).exp());
}

/// The larger of the errors of the mean and of the spread, in exact standard deviations.
inline double error_in_sd(const VectorXd& draws, Moments exact) {
  const Moments found = moments_of(draws, VectorXd::Ones(draws.size()));
  return std::max(std::abs(found.mean - exact.mean), std::abs(found.sd - exact.sd)) / exact.sd;
}

inline double share_where(const VectorXd& values, const std::function<bool(double)>& test) {
  return static_cast<double>(std::count_if(values.begin(), values.end(), test)) /
         static_cast<double>(values.size());
}

inline bool mentions(const std::vector<std::string>& sentences, const std::string& words) {
  return std::any_of(sentences.begin(), sentences.end(),
                     [&](const std::string& s) { return s.find(words) != std::string::npos; });
}

inline std::string saved(const TwoWay& model) {
  std::ostringstream out;
  model.save(out);
  return out.str();
}

/// A folder that does not exist yet, and is removed at the end.
struct Scratch {
  std::filesystem::path path;

  explicit Scratch(const std::string& name) : path("scratch_" + name) { remove_all(path); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { remove_all(path); }
};

}  // namespace posteriors
