// How far the draws' means may be off, and each row's log-likelihood, from the learnt likelihood.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/assessment.hpp"
#include "condflow/study/zoom.hpp"
#include "condflow/two_way/row_error.hpp"

namespace condflow::detail {

/// Each observed row's log-likelihood at some draws. It keeps all that it needs.
class RowLogLikelihoods {
 public:
  RowLogLikelihoods(StudyLikelihood likelihood, DrawLayout layout, const std::vector<Index>& groups)
      : likelihood_(std::move(likelihood)),
        layout_(std::move(layout)),
        rows_(layout_.parameters.size()) {
    for (Index i = 0; i < std::ssize(groups); ++i) at(rows_, at(groups, i)).push_back(i);
  }

  /// A row for each draw, and a column for each observed row.
  MatrixXd operator()(const MatrixXd& draws) const {
    require(draws.cols() == std::ssize(layout_.names), "the draws have ", draws.cols(),
            " columns, but there are ", layout_.names.size(), " parameters");
    MatrixXd all = zeros(draws.rows(), likelihood_.observed.y.rows());
    for (Index group = 0; group < std::ssize(rows_); ++group) {
      const MatrixXd own = product_of(group).factors(layout_.inputs(draws, group));
      for (Index i = 0; i < own.cols(); ++i) all.col(at(at(rows_, group), i)) = own.col(i);
    }
    return all;
  }

  /// The whole table's, in a column for each member.
  [[nodiscard]] MatrixXd by_member(const MatrixXd& draws) const {
    MatrixXd sums = zeros(draws.rows(), std::ssize(likelihood_.members));
    for (Index group = 0; group < std::ssize(rows_); ++group)
      sums += product_of(group).by_member(layout_.inputs(draws, group));
    return sums;
  }

 private:
  [[nodiscard]] MeanProduct product_of(Index group) const {
    const std::vector<Index>& rows = at(rows_, group);
    return {likelihood_.members,
            {picked(likelihood_.observed.inputs, rows), picked(likelihood_.observed.y, rows)},
            likelihood_.typical};
  }

  StudyLikelihood likelihood_;
  DrawLayout layout_;
  std::vector<std::vector<Index>> rows_;  // of each group
};

/// A likelihood of another shape that fitted the simulations as well, from a share of them.
struct RivalLikelihood {
  RowLogLikelihoods likelihoods;
  double share;
};

/// The likelihood's error, what its rival adds to that, and the draws' own noise. `assessment` must
/// hold the check of the table's fit.
inline void estimate_error(const RowLogLikelihoods& likelihoods, const RivalLikelihood& rival,
                           const StudyDraws& draws, const std::vector<std::string>& names,
                           Learnt learnt, Assessment& assessment) {
  constexpr Index most_draws = 2000;
  constexpr Index rivals_draws = 600;
  // A pattern that the simulations lack adds up the noise of a rival's needless terms.
  const double magnified = assessment.any(Bearing::doubts_fit) ? 4 : 1;
  const MatrixXd points = spaced_rows(draws.points, most_draws);
  const MatrixXd heights = likelihoods.by_member(points);
  const RowError error = row_error(points, heights, learnt);
  const MatrixXd few = spaced_rows(points, rivals_draws);
  const RowError excess =
      rivals_excess(few, spaced_rows(heights, rivals_draws).rowwise().mean(),
                    rival.likelihoods.by_member(few), magnified * learnt.variance() / rival.share);
  assessment.error = std::sqrt(square(error.size) + square(excess.size) + 2 / draws.effective_size);
  assessment.worst = {at(names, excess.size > error.size ? excess.worst : error.worst)};
}

inline std::optional<Warning> fence_warning(double share) {
  constexpr double most_beyond = 0.1;
  if (share <= most_beyond) return std::nullopt;
  return Warning{
      "left_simulations",
      {},
      {{"share", share}},
      sentence("the posterior has left the region of the simulations: ", as_percent(share),
               " of the draws lie where there were hardly any. Raise the budget, and it goes on "
               "from there")};
}

}  // namespace condflow::detail
