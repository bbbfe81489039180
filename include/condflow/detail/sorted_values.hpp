#pragma once

#include <algorithm>
#include <cmath>
#include <iterator>
#include <span>
#include <vector>

#include "condflow/detail/vectors.hpp"

namespace condflow::detail {

/// The finite values of a column in rising order, for its quantiles and ranks.
class SortedValues {
 public:
  explicit SortedValues(const VectorXd& values) : SortedValues(cells(values)) {}

  explicit SortedValues(std::span<const double> values) {
    std::copy_if(values.begin(), values.end(), std::back_inserter(values_),
                 [](double value) { return std::isfinite(value); });
    std::sort(values_.begin(), values_.end());
  }

  [[nodiscard]] Index size() const { return std::ssize(values_); }
  [[nodiscard]] double operator[](Index i) const { return at(values_, i); }
  [[nodiscard]] double lowest() const { return values_.front(); }
  [[nodiscard]] double highest() const { return values_.back(); }

  /// Interpolates between neighbours. There must be at least one value.
  [[nodiscard]] double quantile(double level) const {
    const double position = level * static_cast<double>(size() - 1);
    const auto below = static_cast<Index>(position);
    return std::lerp(at(values_, below), at(values_, std::min(below + 1, size() - 1)),
                     position - static_cast<double>(below));
  }

  [[nodiscard]] Index count_below(double value) const {
    return std::lower_bound(values_.begin(), values_.end(), value) - values_.begin();
  }

  [[nodiscard]] Index count_up_to(double value) const {
    return std::upper_bound(values_.begin(), values_.end(), value) - values_.begin();
  }

 private:
  std::vector<double> values_;
};

}  // namespace condflow::detail
