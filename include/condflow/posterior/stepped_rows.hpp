#pragma once

// The rows of a study that Newton steps move, for a sampler that needs a gradient. It comes from
// central differences, which fill the lanes of one pass. Their error can slow a chain, but cannot
// bias it, since the heights are exact.

#include <utility>
#include <vector>

#include "condflow/posterior/study_posterior.hpp"

namespace condflow::detail {

class SteppedRows {
 public:
  /// Of the listed cells, which then count from 0. The posterior must outlive this.
  SteppedRows(const StudyPosterior& posterior, const std::vector<Index>& listed)
      : others_(posterior.observed()) {
    const Likelihood& likelihood = posterior.likelihood();
    if (!likelihood.has_steps()) return;
    std::vector<bool> moved(static_cast<std::size_t>(others_.y.rows()));
    for (const RowSteps& steps : likelihood.steps) {
      for (Index k = 0; k < others_.y.cols(); ++k) {
        const auto places = steps.places(k, others_.inputs);
        for (std::size_t i = 0; i < moved.size(); ++i) moved[i] = moved[i] || !places[i].empty();
      }
    }
    for (Index cell = 0; cell < std::ssize(listed); ++cell) {
      std::vector<Index> rows = posterior.rows_of_cell(at(listed, cell));
      std::erase_if(rows, [&](Index i) { return !at(moved, i); });
      if (rows.empty()) continue;
      const ObservedRows own = others_.subset(rows);
      products_.emplace_back(
          cell, MeanProduct(likelihood.members, own, likelihood.typical, likelihood.steps));
      for (const Index i : rows) others_.y.row(i).setConstant(gap_mark);
    }
    constexpr double secant = 0.005;  // of the runs' sd: short, and far above the rounding of float
    const Chart& chart = posterior.prior().chart();
    const MatrixXd runs = chart.as_inputs(chart.parameters_at(likelihood.region.points()));
    strides_.resize(runs.cols());
    for (Index k = 0; k < runs.cols(); ++k)
      strides_(k) = secant * std::sqrt(variance_of(column_of(runs, k)));
  }

  /// The table, with gaps in place of those rows.
  [[nodiscard]] const ObservedRows& others() const { return others_; }

  /// Adds their log-likelihood and its gradient, from a row of inputs for each cell.
  void add(const MatrixXd& inputs, VectorXd& logs, MatrixXd& gradient) const {
    for (const auto& [cell, product] : products_) {
      MatrixXd points = inputs.row(cell).replicate(1 + 2 * inputs.cols(), 1);
      for (Index k = 0; k < inputs.cols(); ++k) {
        points(1 + 2 * k, k) += strides_(k);
        points(2 + 2 * k, k) -= strides_(k);
      }
      const VectorXd heights = product.total(points);
      logs(cell) += heights(0);
      for (Index k = 0; k < inputs.cols(); ++k) {
        const double slope = (heights(1 + 2 * k) - heights(2 + 2 * k)) / (2 * strides_(k));
        if (std::isfinite(slope)) gradient(cell, k) += slope;
      }
    }
  }

 private:
  ObservedRows others_;
  std::vector<std::pair<Index, MeanProduct>> products_;  // of the cells that have such rows
  VectorXd strides_;
};

}  // namespace condflow::detail
