#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/prior/support.hpp"

namespace condflow::detail {

/// Coordinates z in which a law of the parameters x has an ordinary density. The last of each group
/// of shares is left out, and a whole number k is spread over the cell from k − ½ to k + ½.
class Chart {
 public:
  Chart() = default;

  explicit Chart(Support support) : support_(std::move(support)) {
    free_ = indices_where(std::ssize(support_.bounds), [&](Index k) {
      return std::none_of(support_.shares.begin(), support_.shares.end(),
                          [k](const std::vector<Index>& group) { return group.back() == k; });
    });
  }

  [[nodiscard]] const Support& support() const { return support_; }
  [[nodiscard]] Index size() const { return std::ssize(free_); }
  /// The parameter of each coordinate.
  [[nodiscard]] const std::vector<Index>& parameters() const { return free_; }

  [[nodiscard]] bool is_whole(Index parameter) const {
    return at(support_.kinds, parameter) == Support::Kind::whole;
  }

  [[nodiscard]] std::vector<Bounds> bounds() const {
    std::vector<Bounds> result;
    for (const Index k : free_) {
      const double half_cell = is_whole(k) ? 0.5 : 0;
      const Bounds own = at(support_.bounds, k);
      result.push_back({own.lower - half_cell, own.upper + half_cell});
    }
    return result;
  }

  /// x → z, at a random place in each cell.
  [[nodiscard]] MatrixXd spread(const MatrixXd& x, Rng& rng) const {
    MatrixXd z = picked_columns(x, free_);
    for (Index j = 0; j < size(); ++j) {
      if (!is_whole(at(free_, j))) continue;
      for (double& value : column_of(z, j)) value += rng.uniform(-0.5, 0.5);
    }
    return z;
  }

  /// The log-density of x, given that of z: its mean over each cell, by the midpoint rule.
  template <std::invocable<const MatrixXd&> LogDensity>
  [[nodiscard]] VectorXd over_cells(const MatrixXd& x, const LogDensity& log_density) const {
    const MatrixXd centres = picked_columns(x, free_);
    const std::vector<Index> whole =
        indices_where(size(), [&](Index j) { return is_whole(at(free_, j)); });
    if (whole.empty()) return log_density(centres);
    constexpr Index places = 7;  // a prime, so that every stride visits all of them
    MatrixXd logs(places, x.rows());
    for (Index place = 0; place < places; ++place) {
      MatrixXd z = centres;
      for (Index j = 0; j < std::ssize(whole); ++j) {
        const Index stride = 1 + j % (places - 1);
        z.col(at(whole, j)).array() += (real(place * stride % places) + 0.5) / places - 0.5;
      }
      logs.row(place) = VectorXd(log_density(z)).transpose();
    }
    VectorXd means(x.rows());
    for (Index i = 0; i < x.rows(); ++i) means(i) = Weights(logs.col(i)).log_mean;
    return means;
  }

  /// z → x
  [[nodiscard]] MatrixXd parameters_at(const MatrixXd& z) const {
    MatrixXd x = zeros(z.rows(), std::ssize(support_.bounds));
    for (Index j = 0; j < size(); ++j) {
      const Index k = at(free_, j);
      x.col(k) = z.col(j);
      if (!is_whole(k)) continue;
      for (double& value : column_of(x, k)) value = std::floor(value + 0.5);
    }
    for (const std::vector<Index>& group : support_.shares) {
      VectorXd rest = constants(z.rows(), 1);
      for (const Index k : group) rest -= x.col(k);
      x.col(group.back()) = rest;
    }
    return x;
  }

  /// What a flow that is given x gets to see: an angle as a point on the circle, and a choice among
  /// a few values as a switch for each, since their order may mean nothing.
  [[nodiscard]] MatrixXd as_inputs(const MatrixXd& x) const {
    constexpr double most_switches = 12;
    std::vector<VectorXd> inputs;
    for (Index k = 0; k < x.cols(); ++k) {
      const auto [lower, upper] = at(support_.bounds, k);
      if (at(support_.kinds, k) == Support::Kind::circular) {
        const double turn = 2 * std::numbers::pi / (upper - lower);
        VectorXd cosine(x.rows());
        VectorXd sine(x.rows());
        for (Index i = 0; i < x.rows(); ++i) {
          cosine(i) = std::cos(turn * x(i, k));
          sine(i) = std::sin(turn * x(i, k));
        }
        inputs.insert(inputs.end(), {cosine, sine});
        continue;
      }
      inputs.emplace_back(x.col(k));
      if (!is_whole(k) || upper - lower > most_switches) continue;
      for (Index step = 1; real(step) < upper - lower; ++step) {
        VectorXd& switched = inputs.emplace_back(x.col(k));
        for (double& value : cells(switched)) value = value == lower + real(step) ? 1 : 0;
      }
    }
    MatrixXd all(x.rows(), std::ssize(inputs));
    for (Index j = 0; j < all.cols(); ++j) all.col(j) = at(inputs, j);
    return all;
  }

 private:
  Support support_;
  std::vector<Index> free_;
};

}  // namespace condflow::detail
