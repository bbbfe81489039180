#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <utility>
#include <vector>

#include "condflow/coding/parameter_coding.hpp"
#include "condflow/coordinates/remainder.hpp"
#include "condflow/detail/weights.hpp"
#include "condflow/prior/support.hpp"

namespace condflow::detail {

/// Columns that are functions of the others, and what fills them in.
struct DerivedColumns {
  std::vector<Index> columns{};
  std::function<void(MatrixXd&)> fill{};

  [[nodiscard]] bool has(Index k) const {
    return std::find(columns.begin(), columns.end(), k) != columns.end();
  }
};

/// Coordinates z in which a law of the parameters x has an ordinary density. The last term of each
/// fixed total is left out, as is each derived column. A whole number k, or the k-th of a list of
/// values, is spread over the cell from k − ½ to k + ½.
class Chart {
 public:
  /// `found` is what a fit found in the draws of a learnt law.
  explicit Chart(Support support, const ParameterCoding& found = {}, DerivedColumns derived = {})
      : support_(std::move(support)),
        derived_(std::move(derived)),
        listed_(support_.bounds.size()) {
    for (const Discrete& each : found.discrete) at(listed_, each.column) = each.values;
    for (const std::vector<Index>& group : support_.shares) {
      totals_.push_back(total_of_shares(group));
    }
    for (const Total& total : found.relations.totals) {
      if (total.exact) totals_.push_back(total);
    }
    free_ = indices_where(std::ssize(listed_), [&](Index k) {
      return !derived_.has(k) &&
             std::none_of(totals_.begin(), totals_.end(),
                          [k](const Total& total) { return total.columns.back() == k; });
    });
  }

  [[nodiscard]] Index size() const { return std::ssize(free_); }
  /// The parameter of each coordinate.
  [[nodiscard]] const std::vector<Index>& parameters() const { return free_; }

  [[nodiscard]] bool is_discrete(Index k) const {
    return at(support_.kinds, k) == Support::Kind::whole || !at(listed_, k).empty();
  }

  /// The values of a discrete parameter, unless they are too many to list.
  [[nodiscard]] std::vector<double> few_values(Index k) const {
    constexpr double widest = 31;  // 32 values, as many as a summary can list
    std::vector<double> values = at(listed_, k);
    const auto [lower, upper] = at(support_.bounds, k);
    if (!values.empty() || !is_discrete(k) || !(upper - lower <= widest)) return values;
    for (Index step = 0; real(step) <= upper - lower; ++step) values.push_back(lower + real(step));
    return values;
  }

  /// Whether row i of x has only listed values.
  [[nodiscard]] bool covers(const MatrixXd& x, Index i) const {
    return std::all_of(free_.begin(), free_.end(), [&](Index k) {
      const std::vector<double>& values = at(listed_, k);
      return values.empty() || std::binary_search(values.begin(), values.end(), x(i, k));
    });
  }

  [[nodiscard]] std::vector<Bounds> bounds() const {
    std::vector<Bounds> result;
    for (const Index k : free_) {
      const double half_cell = is_discrete(k) ? 0.5 : 0;
      const Index count = std::ssize(at(listed_, k));
      const Bounds own = count > 0 ? Bounds{0, real(count - 1)} : at(support_.bounds, k);
      result.push_back({own.lower - half_cell, own.upper + half_cell});
    }
    return result;
  }

  /// The same, where the continuous parameters also keep within another support.
  [[nodiscard]] std::vector<Bounds> bounds_within(const Support& other) const {
    std::vector<Bounds> both = bounds();
    for (Index j = 0; j < size(); ++j) {
      if (is_discrete(at(free_, j))) continue;
      const auto [lower, upper] = at(other.bounds, at(free_, j));
      at(both, j) = {std::max(at(both, j).lower, lower), std::min(at(both, j).upper, upper)};
    }
    return both;
  }

  /// x → z, in the middle of each cell.
  [[nodiscard]] MatrixXd centres(const MatrixXd& x) const {
    MatrixXd z = picked_columns(x, free_);
    for (Index j = 0; j < size(); ++j) {
      const std::vector<double>& values = at(listed_, at(free_, j));
      for (Index i = 0; i < z.rows() && !values.empty(); ++i) {
        z(i, j) = real(std::lower_bound(values.begin(), values.end(), z(i, j)) - values.begin());
      }
    }
    return z;
  }

  /// x → z, at a random place in each cell.
  [[nodiscard]] MatrixXd spread(const MatrixXd& x, Rng& rng) const {
    MatrixXd z = centres(x);
    for (const Index j : discrete_coordinates()) {
      for (double& value : column_of(z, j)) value += rng.uniform(-0.5, 0.5);
    }
    return z;
  }

  /// The log-density of x, given that of z: its mean over each cell, by the midpoint rule.
  template <std::invocable<const MatrixXd&> LogDensity>
  [[nodiscard]] VectorXd over_cells(const MatrixXd& x, const LogDensity& log_density) const {
    constexpr Index places = 7;  // a prime, so that every stride visits all of them
    const std::vector<Index> discrete = discrete_coordinates();
    if (discrete.empty()) return log_density(centres(x));
    MatrixXd logs(x.rows(), places);
    for (Index place = 0; place < places; ++place) {
      MatrixXd z = centres(x);
      for (Index j = 0; j < std::ssize(discrete); ++j) {
        const Index stride = 1 + j % (places - 1);
        z.col(at(discrete, j)).array() += (real(place * stride % places) + 0.5) / places - 0.5;
      }
      logs.col(place) = log_density(z);
    }
    VectorXd means(x.rows());
    for (Index i = 0; i < x.rows(); ++i) means(i) = Weights(row_of(logs, i)).log_mean;
    return means;
  }

  /// z → x
  [[nodiscard]] MatrixXd parameters_at(const MatrixXd& z) const {
    MatrixXd x = zeros(z.rows(), std::ssize(listed_));
    for (Index j = 0; j < size(); ++j) x.col(at(free_, j)) = z.col(j);
    for (const Index j : discrete_coordinates()) {
      const std::vector<double>& values = at(listed_, at(free_, j));
      for (double& value : column_of(x, at(free_, j))) {
        value = std::floor(value + 0.5);
        if (values.empty() || std::isnan(value)) continue;
        value = at(values, nearest_index(std::clamp(value, 0.0, real(std::ssize(values) - 1))));
      }
    }
    for (const Total& total : totals_) {
      const Remainder last(total, total.columns.size() - 1, [](Index) { return true; });
      for (Index i = 0; i < x.rows(); ++i) x(i, total.columns.back()) = last.in_row(x, i);
    }
    if (!derived_.columns.empty()) derived_.fill(x);
    return x;
  }

  /// What a flow that is given x gets to see: an angle as a point on the circle, and a choice among
  /// a few values also as a switch for each, since their order may mean nothing. Derived columns
  /// would tell it nothing more.
  [[nodiscard]] MatrixXd as_inputs(const MatrixXd& x) const {
    constexpr Index most_switches = 12;  // more inputs would cost more than they tell
    MatrixXd inputs = x;
    for (Index k = 0; k < x.cols(); ++k) {
      if (derived_.has(k)) continue;
      VectorXd extra(x.rows());
      if (at(support_.kinds, k) == Support::Kind::circular) {
        const auto [lower, upper] = at(support_.bounds, k);
        for (Index i = 0; i < x.rows(); ++i) {
          const double angle = 2 * std::numbers::pi * x(i, k) / (upper - lower);
          inputs(i, k) = std::cos(angle);
          extra(i) = std::sin(angle);
        }
        inputs = side_by_side(inputs, extra);
      }
      const std::vector<double> values = few_values(k);
      for (Index v = 2; v < std::ssize(values) && std::ssize(values) <= most_switches; ++v) {
        for (Index i = 0; i < x.rows(); ++i) extra(i) = x(i, k) == at(values, v) ? 1 : 0;
        inputs = side_by_side(inputs, extra);
      }
    }
    if (derived_.columns.empty()) return inputs;
    return picked_columns(inputs,
                          indices_where(inputs.cols(), [&](Index k) { return !derived_.has(k); }));
  }

 private:
  [[nodiscard]] std::vector<Index> discrete_coordinates() const {
    return indices_where(size(), [&](Index j) { return is_discrete(at(free_, j)); });
  }

  Support support_;
  DerivedColumns derived_;
  std::vector<std::vector<double>> listed_;  // for each parameter
  std::vector<Total> totals_;
  std::vector<Index> free_;
};

}  // namespace condflow::detail
