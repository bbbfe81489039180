#pragma once

#include <algorithm>
#include <map>
#include <vector>

#include "condflow/detail/matrices.hpp"

namespace condflow::detail {

/// Which rows of a table make up each of its series. Series of one length under the same conditions
/// take the same course, and so can be simulated in one batch.
class SeriesLayout {
 public:
  SeriesLayout() = default;

  /// `series_of` numbers them in the order of their first rows.
  SeriesLayout(std::vector<Index> series_of, const MatrixXd& conditions)
      : series_of_(std::move(series_of)) {
    for (Index i = 0; const Index series : series_of_) {
      if (series == count()) rows_.emplace_back();
      step_of_.push_back(std::ssize(rows(series)));
      at(rows_, series).push_back(i++);
      longest_ = std::max(longest_, std::ssize(rows(series)));
    }
    std::map<std::vector<double>, Index> known;
    for (const std::vector<Index>& own : rows_) {
      const MatrixXd set = picked(conditions, own);
      std::vector<double> key(set.data(), set.data() + set.size());
      key.push_back(real(std::ssize(own)));
      course_of_.push_back(known.emplace(std::move(key), std::ssize(known)).first->second);
    }
    courses_ = std::ssize(known);
  }

  [[nodiscard]] Index count() const { return std::ssize(rows_); }
  [[nodiscard]] Index longest() const { return longest_; }
  [[nodiscard]] const std::vector<Index>& rows(Index series) const { return at(rows_, series); }
  [[nodiscard]] Index series_of(Index row) const { return at(series_of_, row); }
  [[nodiscard]] Index step_of(Index row) const { return at(step_of_, row); }
  [[nodiscard]] Index courses() const { return courses_; }
  [[nodiscard]] Index course_of(Index series) const { return at(course_of_, series); }

 private:
  std::vector<Index> series_of_, step_of_, course_of_;
  std::vector<std::vector<Index>> rows_;
  Index longest_ = 0;
  Index courses_ = 0;
};

}  // namespace condflow::detail
