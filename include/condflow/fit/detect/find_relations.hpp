#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "condflow/coding/relations.hpp"
#include "condflow/fit/detect/statistics.hpp"

// Finds the orders and totals that hold in every row of a sample of the parameters.

namespace condflow::detail {

/// An inequality is a relation only if it fails in this many rows once the columns are shuffled
/// against each other. Else the ranges alone explain it, or luck: the chance of that is e⁻¹².
inline constexpr Index least_shuffled_failures = 12;

/// Column k moves up by k rows, which makes the columns of a random sample independent.
inline MatrixXd staggered(const MatrixXd& x) {
  MatrixXd moved(x.rows(), x.cols());
  for (Index k = 0; k < x.cols(); ++k) {
    for (Index i = 0; i < x.rows(); ++i) moved(i, k) = x((i + k) % x.rows(), k);
  }
  return moved;
}

template <class Relation>
concept RowRelation = std::same_as<Relation, Order> || std::same_as<Relation, Total>;

/// The rows that break it, counted up to `enough`.
Index failures(const RowRelation auto& relation, const MatrixXd& x, Index enough) {
  Index count = 0;
  for (Index i = 0; i < x.rows() && count < enough; ++i) count += relation.holds(x, i) ? 0 : 1;
  return count;
}

/// Without those that follow from two others.
inline std::vector<Order> find_orders(const MatrixXd& x, const MatrixXd& shuffled) {
  const Index d = x.cols();
  MatrixXd ordered = zeros(d, d);
  for (Index a = 0; a < d; ++a) {
    for (Index b = 0; b < d; ++b) {
      const Order order{a, b};
      ordered(a, b) = failures(order, x, 1) == 0 && failures(Order{b, a}, x, 1) > 0 &&
                      failures(order, shuffled, least_shuffled_failures) == least_shuffled_failures;
    }
  }
  const MatrixXd by_another = product(ordered, ordered);
  VectorXd means(d);
  for (Index k = 0; k < d; ++k) means(k) = mean_of(column_of(x, k));
  std::vector<Order> orders;
  for (Index left = d; left > 0; --left) {
    const Index b = std::min_element(means.data(), means.data() + d) - means.data();
    means(b) = infinity;
    for (Index a = 0; a < d; ++a) {
      if (ordered(a, b) == 0 || by_another(a, b) > 0) continue;
      orders.push_back({a, b, failures(Order{a, b, true}, x, 1) == 0});
    }
  }
  return orders;
}

/// How far the table's digits may have moved a value of this column.
inline double rounding_of(std::span<const double> values) {
  constexpr std::array usual_units{1.0, 1e-2, 1e-3, 1e-4, 1e-5};
  constexpr double off_grid = 1e-2;    // of a unit; single precision leaves less
  constexpr double fewest_units = 10;  // a few values lie on a grid by chance
  for (const double unit : usual_units) {
    const auto on_grid = [unit](double value) {
      return std::abs(value / unit - std::round(value / unit)) < off_grid;
    };
    if (std::all_of(values.begin(), values.end(), on_grid) &&
        highest(values) - lowest(values) >= fewest_units * unit) {
      return unit < 1 ? unit / 2 : 0;  // whole numbers are counts, and exact
    }
  }
  constexpr double four_digits = 5e-4;
  return four_digits * std::sqrt(variance_of(values));
}

/// Fills in the value and tolerance of a sum, if it is the same in all rows up to rounding.
inline std::optional<Total> as_exact_total(Total total, const MatrixXd& x) {
  constexpr double float_rounding = 2e-7;
  for (std::size_t k = 0; k < total.columns.size(); ++k) {
    const std::span<const double> values = column_of(x, total.columns[k]);
    const double size = std::max(highest(values), -lowest(values));
    total.tolerance += std::abs(total.weights[k]) * (rounding_of(values) + float_rounding * size);
    total.shares = total.shares && total.weights[k] == 1 && lowest(values) >= 0;
  }
  VectorXd sums(x.rows());
  for (Index i = 0; i < x.rows(); ++i) sums(i) = total.sum(x, i);
  const SortedValues sorted(sums);
  // The roundest number among the sums.
  total.value = sorted.quantile(0.5);
  constexpr int most_digits = 6;
  constexpr double rounding = 1e-12;  // of the sums themselves
  for (int digits = most_digits; digits >= 0; --digits) {
    const double round = std::round(total.value * std::pow(10, digits)) / std::pow(10, digits);
    if (round >= sorted.lowest() - rounding && round <= sorted.highest() + rounding)
      total.value = round;
  }
  if (total.columns.size() < 2 || failures(total, x, 1) > 0) return std::nullopt;
  return total;
}

/// Regresses each parameter on the earlier ones. Where almost nothing is left, the slopes are
/// rounded to whole numbers, and that sum is tried.
inline std::vector<Total> find_exact_totals(const MatrixXd& x) {
  constexpr double most_unexplained = 0.02;  // of the variance: shares with two decimals pass
  MatrixXd rest = x;
  MatrixXd weights = identity(x.cols());
  std::vector<Index> independent;
  std::vector<Total> totals;
  for (Index k = 0; k < x.cols() && 2 * k < x.rows(); ++k) {
    const std::span<double> own = column_of(rest, k);
    subtract_mean(own);
    const double squares = dot(own, own);
    project_out(rest, weights, k, independent);
    std::optional<Total> total;
    if (dot(own, own) < most_unexplained * squares) {
      Total sum;
      for (Index l = 0; l <= k; ++l) {
        if (!(std::abs(weights(l, k)) > 0.5)) continue;
        sum.columns.push_back(l);
        sum.weights.push_back(std::round(weights(l, k)));
      }
      total = as_exact_total(std::move(sum), x);
    }
    if (total) totals.push_back(std::move(*total));
    constexpr double rounding_squared = 1e-20;
    if (!total && dot(own, own) > rounding_squared * squares) independent.push_back(k);
  }
  return totals;
}

/// Shares of `whole` whose last one is not in the table, so that they sum to less. They are taken
/// out of `open`, the columns that may be among them.
inline std::optional<Total> find_partial_total(const MatrixXd& x, const MatrixXd& shuffled,
                                               double whole, std::vector<Index>& open) {
  constexpr Index sampled_rows = 2048;  // enough for a correlation
  constexpr double slack = 1e-6;        // the rounding of single precision
  const MatrixXd scores = rank_scores(first_rows(x, sampled_rows));
  for (const Index first : open) {
    Total total{{first}, {1}, whole, slack * whole, false, true};
    if (failures(total, x, 1) > 0) continue;
    VectorXd sum = vector_of(columns_of(scores, first, 1));
    for (const Index k : open) {
      // Shares compete. That keeps out a parameter that is merely small.
      const double correlation =
          dot(cells(sum), column_of(scores, k)) / std::sqrt(dot(cells(sum), cells(sum)));
      if (k == first || correlation * std::sqrt(real(scores.rows())) > -2) continue;
      Total wider = total;
      wider.columns.push_back(k);
      wider.weights.push_back(1);
      if (failures(wider, x, 1) > 0) continue;
      total = std::move(wider);
      add_scaled(cells(sum), 1.0, column_of(scores, k));
    }
    if (failures(total, shuffled, least_shuffled_failures) < least_shuffled_failures) continue;
    for (const Index k : total.columns) std::erase(open, k);
    return total;
  }
  return std::nullopt;
}

/// `x` is a sample in random order.
inline Relations find_relations(const MatrixXd& x) {
  const MatrixXd shuffled = staggered(x);
  Relations found{find_orders(x, shuffled), find_exact_totals(x)};
  auto open = indices_where(x.cols(), [&](Index k) { return lowest(column_of(x, k)) >= 0; });
  for (const Total& total : found.totals) {
    for (const Index k : total.columns) std::erase(open, k);
  }
  constexpr double percent = 100;
  for (const double whole : {1.0, percent}) {
    while (open.size() > 1) {
      std::optional<Total> total = find_partial_total(x, shuffled, whole, open);
      if (!total) break;
      found.totals.push_back(std::move(*total));
    }
  }
  return found;
}

/// Those of a sample's relations that hold in all of the team's rows.
inline Relations confirmed(const Relations& guessed, const Team& team, const Table& table) {
  if (guessed.empty()) return {};
  const Index orders = std::ssize(guessed.orders);
  MatrixXd broken = zeros(2, orders + std::ssize(guessed.totals));  // the second row counts ties
  for (Index first = 0; first < table.rows(); first += block_rows) {
    const MatrixXd x = table.read(table.x, {first, std::min(block_rows, table.rows() - first)});
    for (Index k = 0; k < orders; ++k) {
      const Order& order = at(guessed.orders, k);
      broken(0, k) += real(failures(Order{order.lesser, order.greater}, x, 1));
      broken(1, k) += real(failures(order, x, 1));
    }
    for (Index k = orders; k < broken.cols(); ++k) {
      broken(0, k) += real(failures(at(guessed.totals, k - orders), x, 1));
    }
  }
  broken = team_sum(team, std::move(broken));
  Relations kept;
  for (Index k = 0; k < broken.cols(); ++k) {
    if (broken(0, k) > 0) continue;
    if (k >= orders) {
      kept.totals.push_back(at(guessed.totals, k - orders));
    } else {
      Order& order = kept.orders.emplace_back(at(guessed.orders, k));
      order.strict = order.strict && broken(1, k) == 0;
    }
  }
  return kept;
}

}  // namespace condflow::detail
