#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/coding/parameter_coding.hpp"
#include "condflow/coordinates/remainder.hpp"
#include "condflow/options.hpp"

namespace condflow::detail {

/// Coordinates t that fill a box, for continuous parameters that are tied by relations.
///
/// The parameters are taken in turn. Those before it leave each an interval, and t is its place
/// there: a fraction if both ends are finite, and else its distance from the end that is. For
/// shares that is stick-breaking, and the last share has no coordinate.
///
/// An order that involves a share or a discrete parameter is not built in, nor is a total of
/// discrete parameters. `ParameterCoding::admits` tells whether a point keeps those too.
class FreeCoordinates {
 public:
  FreeCoordinates(const ParameterCoding& coding, std::vector<Bounds> bounds)
      : own_(std::move(bounds)), placed_(own_.size(), 0) {
    for (const Discrete& each : coding.discrete) at(placed_, each.column) = 1;
    for (const Total& total : coding.relations.totals) link_total(total);
    link_others(coding.relations.orders);
    const MatrixXd anywhere = zeros(1, std::ssize(own_));
    for (const Link& link : links_) {
      if (link.determined) continue;
      columns_.push_back(link.column);
      const auto [lower, upper] = interval(link, anywhere, 0);
      box_.push_back(link.tied() ? Bounds{std::isfinite(lower) ? 0 : lower,
                                          std::isfinite(upper) ? std::isfinite(lower) : upper}
                                 : Bounds{lower, upper});
    }
  }

  [[nodiscard]] Index size() const { return std::ssize(columns_); }
  /// The parameter that each coordinate stands for.
  [[nodiscard]] const std::vector<Index>& columns() const { return columns_; }
  [[nodiscard]] const std::vector<Bounds>& bounds() const { return box_; }

  /// x → t. Adds log |det ∂t/∂x|.
  [[nodiscard]] MatrixXd forward(const MatrixXd& x, VectorXd& log_determinant) const {
    MatrixXd t(x.rows(), size());
    Index k = 0;
    for (const Link& link : links_) {
      if (link.determined) continue;
      for (Index i = 0; i < x.rows(); ++i) {
        const auto [origin, unit] = frame(link, x, i);
        t(i, k) =
            std::clamp((x(i, link.column) - origin) / unit, at(box_, k).lower, at(box_, k).upper);
        log_determinant(i) -= std::log(unit);
      }
      ++k;
    }
    return t;
  }

  /// t → x, whose discrete columns must be filled already. Adds log |det ∂x/∂t|.
  void inverse(const MatrixXd& t, MatrixXd& x, VectorXd& log_determinant) const {
    Index k = 0;
    for (const Link& link : links_) {
      const Bounds own = at(own_, link.column);
      for (Index i = 0; i < x.rows(); ++i) {
        double value = 0;
        if (link.determined) {
          value = link.remainder.in_row(x, i);
        } else {
          const auto [origin, unit] = frame(link, x, i);
          value = origin + unit * t(i, k);
          log_determinant(i) += std::log(unit);
        }
        x(i, link.column) = std::min(std::max(value, own.lower), own.upper);
      }
      k += link.determined ? 0 : 1;
    }
  }

  /// Turns a log-density's gradient by t into that by x. A frame is piecewise linear in the earlier
  /// parameters, so a difference gives its slopes.
  [[nodiscard]] MatrixXd pulled_back(const MatrixXd& x, const MatrixXd& by_t) const {
    constexpr double nudge = 1e-7;
    MatrixXd by = zeros(x.rows(), x.cols());
    for (Index i = 0; i < x.rows(); ++i) {
      Index k = 0;
      for (const Link& link : links_) {
        if (link.determined) continue;
        const auto [origin, unit] = frame(link, x, i);
        const double own = by_t(i, k++) / unit;
        by(i, link.column) += own;
        for (const Index column : link.tied() ? columns_ : std::vector<Index>()) {
          MatrixXd moved = x.row(i);
          const double step = nudge * std::max(std::abs(moved(column)), nudge);
          moved(column) += step;
          const Frame other = frame(link, moved, 0);
          const double by_unit = (own * (x(i, link.column) - origin) + 1) / unit;
          by(i, column) -= (own * (other.origin - origin) + by_unit * (other.unit - unit)) / step;
        }
      }
    }
    return by;
  }

 private:
  /// How one parameter depends on earlier ones.
  struct Link {
    Index column = 0;
    std::vector<Index> lesser{};  ///< It is no less than these.
    bool in_total = false;
    bool determined = false;
    // In its total, x = remainder − later terms, and those lie in a range.
    Remainder remainder{};
    Bounds later{0, 0};

    [[nodiscard]] bool tied() const { return in_total || !lesser.empty(); }
  };

  /// x = origin + unit × t
  struct Frame {
    double origin, unit;
  };

  void link_total(const Total& total) {
    for (const Index column : total.columns) {
      if (total.shares) at(own_, column).lower = std::max(at(own_, column).lower, 0.0);
    }
    for (std::size_t k = 0; k < total.columns.size(); ++k) {
      if (at(placed_, total.columns[k]) != 0) continue;
      Link link{.column = total.columns[k], .in_total = true, .determined = total.exact};
      link.remainder = Remainder(total, k, [&](Index column) { return at(placed_, column) != 0; });
      if (!total.exact) link.later.upper = infinity;
      for (std::size_t l = 0; l < total.columns.size(); ++l) {
        if (l == k || at(placed_, total.columns[l]) != 0) continue;
        const double weight = total.weights[l] / total.weights[k];
        const auto [lower, upper] = at(own_, total.columns[l]);
        link.later.lower += std::min(weight * lower, weight * upper);
        link.later.upper += std::max(weight * lower, weight * upper);
        link.determined = false;
      }
      at(placed_, link.column) = 1;
      links_.push_back(std::move(link));
    }
  }

  void link_others(const std::vector<Order>& orders) {
    std::vector<std::vector<Index>> lesser(own_.size());
    for (auto order = orders.rbegin(); order != orders.rend(); ++order) {
      if (at(placed_, order->lesser) != 0 || at(placed_, order->greater) != 0) continue;
      at(lesser, order->greater).push_back(order->lesser);
      double& upper = at(own_, order->lesser).upper;
      upper = std::min(upper, at(own_, order->greater).upper);
    }
    const auto place = [&](Index column) {
      if (at(placed_, column) == 0) links_.push_back({column, at(lesser, column)});
      at(placed_, column) = 1;
    };
    for (Index column = 0; column < std::ssize(own_); ++column) {
      if (at(lesser, column).empty()) place(column);
    }
    for (const Order& order : orders) place(order.greater);
  }

  [[nodiscard]] Bounds interval(const Link& link, const MatrixXd& x, Index i) const {
    Bounds room = at(own_, link.column);
    for (const Index column : link.lesser) room.lower = std::max(room.lower, x(i, column));
    if (!link.in_total) return room;
    const double rest = link.remainder.in_row(x, i);
    return {std::max(room.lower, rest - link.later.upper),
            std::min(room.upper, rest - link.later.lower)};
  }

  [[nodiscard]] Frame frame(const Link& link, const MatrixXd& x, Index i) const {
    if (!link.tied()) return {0, 1};
    const auto [lower, upper] = interval(link, x, i);
    if (!std::isfinite(lower)) return {std::isfinite(upper) ? upper : 0, 1};
    if (!std::isfinite(upper)) return {lower, 1};
    // Earlier parameters on their bounds can leave no room at all.
    const Bounds own = at(own_, link.column);
    const double size = std::isfinite(own.upper) ? own.upper : link.remainder.whole();
    constexpr double rounding = 1e-16;
    constexpr double least_width = 1e-300;
    return {lower, std::max(upper - lower, rounding * std::abs(size) + least_width)};
  }

  std::vector<Bounds> own_;
  std::vector<Index> placed_;  // 1 for a parameter that is discrete, or has its link
  std::vector<Link> links_;
  std::vector<Index> columns_;
  std::vector<Bounds> box_;
};

}  // namespace condflow::detail
