#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>

#include "condflow/detail/messages.hpp"
#include "condflow/detail/slice.hpp"
#include "condflow/model/model.hpp"

// Checks and converts what a user gives to a fitted flow, and what it gives back.

namespace condflow::detail {

/// Names the first cell that is NaN, or infinite unless that is allowed.
inline void require_numbers(const MatrixXd& rows, const std::vector<std::string>& names,
                            const char* what, bool allow_infinite = false) {
  require(rows.cols() == std::ssize(names), what, " has ", rows.cols(),
          " columns, but the flow has ", names.size());
  if (all_finite(rows)) return;
  for (Index i = 0; i < rows.rows(); ++i) {
    for (Index k = 0; k < rows.cols(); ++k) {
      require(allow_infinite ? !std::isnan(rows(i, k)) : std::isfinite(rows(i, k)), what, ", row ",
              i + 1, ", column '", at(names, k), "': ", rows(i, k), " is not a finite number");
    }
  }
}

/// `y` as one row for each point, or as a single row for all of them.
inline MatrixXd observation_rows(MatrixXd y, Index points, const ModelInfo& info) {
  const Index m = std::ssize(info.data_names);
  if (y.cols() == 1 && m != 1) y = transposed(y);
  require(y.rows() != 1 || y.cols() == m, "the observation has ", y.cols(),
          " values, but the flow has ", m, " data columns");
  require(y.rows() == 1 || y.rows() == points, "y has ", y.rows(),
          " rows: give one observation of ", m, " values, or one for each of the ", points,
          " points");
  if (y.cols() == m && all_finite(y)) return y;  // a copy of many wide rows is slow
  MatrixXd values = y;
  for (Index k = 0; k < std::min(m, y.cols()); ++k) {
    for (Index i = 0; i < y.rows(); ++i) {
      if (!std::isnan(y(i, k))) continue;
      require(info.allow_missing, y.rows() == 1 ? "the observation" : "y", ", row ", i + 1,
              ", column '", at(info.data_names, k), "': nan is not a finite number; for data with ",
              "gaps, fit with Options::allow_missing");
      values(i, k) = 0;
    }
  }
  require_numbers(values, info.data_names, y.rows() == 1 ? "the observation" : "y");
  return y;
}

inline std::vector<std::string> names_or_default(std::vector<std::string> names, Index columns,
                                                 const char* prefix) {
  for (Index k = std::ssize(names); k < columns; ++k) names.push_back(sentence(prefix, k + 1));
  return names;
}

/// A model must be opened with a summary if, and only if, it was fitted with one.
inline void require_same_summary(const Summary& summary, Index size) {
  require(summary || size == 0,
          "the model was fitted with a summary of the data: pass the same function to load");
  require(!summary || size > 0,
          "the model was fitted without a summary of the data, so load takes none");
}

/// Each row through the user's summary, which must return `size` finite numbers.
inline MatrixXd summarised(MatrixXd y, const Summary& summary, Index size) {
  if (size == 0) return y;
  MatrixXd rows(y.rows(), size);
  for (Index i = 0; i < y.rows(); ++i) {
    const VectorXd values = summary(row_of(y, i));
    require(values.size() == size && all_finite(values), "the summary of row ", i + 1, " is not ",
            size, " finite numbers");
    copy_cells(as_row(values), rows_of(rows, i, 1));
  }
  return rows;
}

/// Each row through the user's summary, which may return NaN.
inline MatrixXd loosely_summarised(MatrixXd y, const Summary& summary) {
  if (!summary) return y;
  MatrixXd rows;
  for (Index i = 0; i < y.rows(); ++i) {
    const VectorXd values = summary(row_of(y, i));
    if (i == 0) rows.resize(y.rows(), values.size());
    require(values.size() > 0 && values.size() == rows.cols(),
            "the summary must return the same number of values, at least one, for every row");
    copy_cells(as_row(values), rows_of(rows, i, 1));
  }
  return rows;
}

/// Checked rows of y as a model's flows see them. With gaps, a summary may return NaN too.
template <class AnyModel>
requires requires(const AnyModel& model) { model.data_coding.size(model.user_summary_size); }
MatrixXd coded_data(MatrixXd y, const Summary& summary, const AnyModel& model) {
  const Index size = model.user_summary_size;
  const DataCoding& coding = model.data_coding;
  if (!coding.gaps || size == 0) return coding.encode(summarised(std::move(y), summary, size));
  y = loosely_summarised(std::move(y), summary);
  require(y.cols() == size, "the summary does not return ", size, " numbers");
  for (const double value : cells(y)) require(!std::isinf(value), "the summary is infinite");
  return coding.encode(std::move(y));
}

/// Whether x lies within the bounds, or on one of them as T rounds it.
template <std::floating_point T>
bool within(double x, Bounds bounds) {
  constexpr double rounding = sizeof(T) > 4 ? 0 : std::numeric_limits<float>::epsilon() / 2;
  const auto slack = [](double bound) {
    return std::isfinite(bound) ? rounding * std::abs(bound) : 0;
  };
  return x >= bounds.lower - slack(bounds.lower) && x <= bounds.upper + slack(bounds.upper);
}

inline std::string outside_bounds(Index row, Index column, double x, const ModelInfo& info) {
  const Bounds bounds = at(info.bounds, column);
  return sentence("row ", row + 1, ", column '", at(info.parameter_names, column), "': ", x,
                  " is outside its bounds [", bounds.lower, ", ", bounds.upper, "]");
}

/// Rounds to finite values of T, without crossing a bound.
template <std::floating_point T>
Eigen::MatrixX<T> round_within(const MatrixXd& x, const std::vector<Bounds>& bounds) {
  constexpr double largest = std::numeric_limits<T>::max();
  Eigen::MatrixX<T> rounded(x.rows(), x.cols());
  for (Index k = 0; k < x.cols(); ++k) {
    const auto [lower, upper] = at(bounds, k);
    T low = static_cast<T>(std::clamp(lower, -largest, largest));
    T high = static_cast<T>(std::clamp(upper, -largest, largest));
    if (static_cast<double>(low) < lower) low = std::nextafter(low, high);
    if (static_cast<double>(high) > upper) high = std::nextafter(high, low);
    for (Index i = 0; i < x.rows(); ++i) {
      rounded(i, k) = static_cast<T>(std::min<double>(std::max<double>(x(i, k), low), high));
    }
  }
  return rounded;
}

}  // namespace condflow::detail
