// The table beside the learnt likelihood, at a tile of posterior draws: each value's place in its
// law, and tables that the law might have given in its stead.
#pragma once

#include <vector>

#include "condflow/layers/mixture_map.hpp"
#include "condflow/study/rows.hpp"
#include "condflow/study/zoom.hpp"

namespace condflow::detail {

struct StudyResiduals {
  /// For each draw, shaped as the data. Under a right model they are independent and N(0, 1).
  std::vector<MatrixXd> places;
  std::vector<MatrixXd> replicates;
};

class ResidualFinder {
 public:
  /// There must be a tile of draws at least.
  ResidualFinder(const StudyLikelihood& likelihood, const RowCoding& coding,
                 const DrawLayout& layout, const MatrixXd& draws, Rng rng)
      : layer_(likelihood.members.front()),
        observed_(likelihood.observed),
        coding_(coding),
        rng_(rng) {
    const MatrixXd some = spaced_rows(draws, count);
    for (Index group = 0; group < coding.table().groups(); ++group) {
      parameters_.push_back(layout.inputs(some, group));
    }
  }

  /// Row by row, with the draws in the lanes, as a series needs.
  [[nodiscard]] StudyResiduals run() && {
    const StudyTable& table = coding_.table();
    const Index m = coding_.columns();
    StudyResiduals found{std::vector(count, MatrixXd(table.rows(), m)),
                         std::vector(count, MatrixXd(table.rows(), m))};
    MixtureMap<float> placing(layer_);
    MixtureMap<float> drawing(layer_);
    MatrixXd runs = zeros(count, table.series ? table.rows() * m : 0);
    VectorXd unused = constants(count, 0);
    for (Index row = 0; row < table.rows(); ++row) {
      const MatrixXd& parameters = at(parameters_, at(table.level_of, row));
      MatrixXd inputs =
          side_by_side(parameters, MatrixXd(observed_.inputs.row(row).replicate(count, 1)));
      MatrixXd places = observed_.y.row(row).replicate(count, 1);
      placing.forward(inputs, places, unused, uniforms(m));

      for (Index j = 0; j < count; ++j) {
        coding_.write_inputs(row, runs, j,
                             columns_of(inputs, parameters.cols(), coding_.input_count()), j);
      }
      MatrixXd values = normal_matrix(count, m, rng_);
      drawing.inverse(inputs, values, unused);
      for (Index k = 0; k < m; ++k) {
        if (observed_.y(row, k) == gap_mark)
          places.col(k) = values.col(k) = constants(count, not_a_number);
      }
      if (table.series) runs.middleCols(row * m, m) = values;
      for (Index j = 0; j < count; ++j) {
        at(found.places, j).row(row) = places.row(j);
        at(found.replicates, j).row(row) = values.row(j);
      }
    }
    return found;
  }

 private:
  static constexpr Index count = lanes<float>;

  MatrixXd uniforms(Index columns) {
    MatrixXd values(count, columns);
    for (double& value : cells(values)) value = rng_.uniform(1e-6, 1 - 1e-6);
    return values;
  }

  const MixtureLayer& layer_;
  const ObservedRows& observed_;
  const RowCoding& coding_;
  Rng rng_;
  std::vector<MatrixXd> parameters_;  // for each group
};

}  // namespace condflow::detail
