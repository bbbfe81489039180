// `FencedGroups` with a sketch in place of each cell's rows, and the test of whether that will do.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "condflow/posterior/cell_sketch.hpp"
#include "condflow/posterior/error.hpp"
#include "condflow/posterior/study_posterior.hpp"

namespace condflow::detail {

class SketchedGroups {
 public:
  static bool suits(const StudyPosterior& posterior) {
    const Chart& chart = posterior.prior().chart();
    const auto discrete = [&](Index k) { return chart.is_discrete(k); };
    constexpr Index long_series = 16;  // steps: a shorter one costs no more than its sketch
    return posterior.likelihood().coding.series &&
           posterior.observed().y.rows() >= long_series * posterior.prior().cells() &&
           chart.size() <= CellSketch::most_inputs &&
           std::none_of(chart.parameters().begin(), chart.parameters().end(), discrete);
  }

  /// Near some draws of the posterior, which must outlive this.
  SketchedGroups(const StudyPosterior& posterior, const MatrixXd& draws, Rng& rng)
      : posterior_(posterior),
        chart_(posterior.prior().chart()),
        space_(chart_.bounds(), posterior.likelihood().region.points()),
        sketches_(static_cast<std::size_t>(posterior.prior().cells())) {
    const std::uint64_t seed = rng();
    parallel_for(std::ssize(sketches_), thread_count(), [&](Index cell) {
      Rng own(seed, static_cast<std::uint64_t>(cell));
      const auto exact = [&](const MatrixXd& free) { return exact_at(free, cell); };
      at(sketches_, cell).emplace(free_in(draws, cell), exact, own);
    });
  }

  /// The `largest_shift` that their error causes.
  [[nodiscard]] double error_at(const MatrixXd& draws) const {
    constexpr double far = 4;              // nats, so that one draw does not decide
    constexpr double share_of_all = 0.25;  // that may fall on any one shared parameter
    VectorXd errors(std::ssize(sketches_));
    parallel_for(errors.size(), thread_count(), [&](Index cell) {
      const MatrixXd free = free_in(draws, cell);
      VectorXd gaps = exact_at(free, cell);
      VectorXd unused;
      for (Index i = 0; i < gaps.size(); ++i)
        gaps(i) -= (*at(sketches_, cell))(free.row(i), unused);
      gaps = (gaps.array() - SortedValues(gaps).quantile(0.5)).min(far).max(-far);
      errors(cell) = largest_shift(free, gaps);
    });
    return std::max(errors.maxCoeff(), share_of_all * errors.norm());
  }

  /// A `GroupLikelihood`.
  VectorXd operator()(const MatrixXd& x, MatrixXd& gradient) const {
    const MatrixXd z = chart_.centres(x);
    const MatrixXd free = space_.forward(z);
    MatrixXd by_fence;
    VectorXd logs = -posterior_.likelihood().region.fence(z, by_fence);
    VectorXd slope;
    for (Index cell = 0; cell < x.rows(); ++cell) {
      logs(cell) += (*at(sketches_, cell))(free.row(cell), slope);
      for (Index j = 0; j < chart_.size(); ++j)
        gradient(cell, at(chart_.parameters(), j)) =
            slope(j) * space_.slope(j, free(cell, j)) - by_fence(cell, j);
    }
    for (double& log : cells(logs)) log = std::isfinite(log) ? log : -infinity;
    return logs;
  }

 private:
  [[nodiscard]] MatrixXd free_in(const MatrixXd& draws, Index cell) const {
    return space_.forward(chart_.centres(posterior_.prior().parameters(draws, cell)));
  }

  [[nodiscard]] VectorXd exact_at(MatrixXd free, Index cell) const {
    space_.invert(free);
    return posterior_.product(posterior_.likelihood().members, cell)
        .total(chart_.as_inputs(chart_.parameters_at(free)));
  }

  const StudyPosterior& posterior_;
  const Chart& chart_;
  Unbounded space_;
  std::vector<std::optional<CellSketch>> sketches_;
};

}  // namespace condflow::detail
