#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "condflow/plot/panel.hpp"

namespace condflow::detail {

/// The axis of a discrete parameter, whose values stand at 0, 1, 2, ...
class DiscreteAxis {
 public:
  /// `labels` has a word for each value, or none. Without values the parameter is continuous.
  DiscreteAxis(std::vector<double> values, std::vector<std::string> labels)
      : values_(std::move(values)), labels_(std::move(labels)) {
    for (std::size_t k = labels_.size(); k < values_.size(); ++k) {
      labels_.push_back(with_digits(values_[k], 6));
    }
  }

  [[nodiscard]] Index size() const { return std::ssize(values_); }
  [[nodiscard]] AxisRange range() const { return {-0.6, real(size()) - 0.4}; }

  /// Where the nearest value stands.
  [[nodiscard]] double place(double value) const {
    const auto nearer = [value](double a, double b) {
      return std::abs(a - value) < std::abs(b - value);
    };
    return real(std::min_element(values_.begin(), values_.end(), nearer) - values_.begin());
  }

  /// At most six, so that their labels keep apart.
  [[nodiscard]] std::vector<Tick> ticks() const {
    std::vector<Tick> marks;
    for (Index k = 0; k < size(); k += ceil_div(size(), 6))
      marks.push_back({real(k), at(labels_, k)});
    return marks;
  }

  /// The outline of a bar for each value, as high as its share of the `places`.
  [[nodiscard]] Polylines bars(const Eigen::VectorXd& places) const {
    constexpr double half = 0.35;
    Polylines outline;
    for (Index k = 0; k < size(); ++k) {
      const double height = share(places, k);
      outline.insert(outline.end(), {{real(k) - half, 0.0},
                                     {real(k) - half, height},
                                     {real(k) + half, height},
                                     {real(k) + half, 0.0}});
    }
    return outline;
  }

  /// Such as "linear: 61%".
  [[nodiscard]] std::string likeliest(const Eigen::VectorXd& places) const {
    Index best = 0;
    for (Index k = 1; k < size(); ++k) best = share(places, k) > share(places, best) ? k : best;
    return at(labels_, best) + ": " + as_percent(share(places, best));
  }

 private:
  static double share(const Eigen::VectorXd& places, Index k) {
    return real((places.array().round() == real(k)).count()) / real(places.size());
  }

  std::vector<double> values_;
  std::vector<std::string> labels_;
};

}  // namespace condflow::detail
