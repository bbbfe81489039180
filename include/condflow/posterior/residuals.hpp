// The table beside the learnt likelihood, at a tile of posterior draws: each value's place in its
// law, and tables that the law might have given in its stead.
#pragma once

#include <optional>
#include <vector>

#include "condflow/layers/mixture_map.hpp"
#include "condflow/posterior/study_posterior.hpp"

namespace condflow::detail {

struct StudyResiduals {
  /// For each draw, shaped as the data. Under a right model they are independent and N(0, 1).
  std::vector<MatrixXd> places;
  std::vector<MatrixXd> replicates;
};

class ResidualFinder {
 public:
  /// There must be a tile of draws at least. The posterior and the design must outlive this.
  ResidualFinder(const StudyPosterior& posterior, const Design& design, const MatrixXd& draws,
                 Rng rng)
      : posterior_(posterior), coding_(posterior.likelihood().coding, design), rng_(rng) {
    const MatrixXd some = spaced_rows(draws, count);
    for (Index cell = 0; cell < posterior.prior().cells(); ++cell)
      parameters_.push_back(posterior.prior().inputs(some, cell));
  }

  /// Row by row, with the draws in the lanes, as a series needs.
  [[nodiscard]] StudyResiduals run() && {
    const Design& table = coding_.design();
    const MixtureLayer& layer = posterior_.likelihood().members.front();
    const ObservedRows& observed = posterior_.observed();
    const Index m = coding_.columns();
    StudyResiduals found{std::vector(count, MatrixXd(table.rows(), m)),
                         std::vector(count, MatrixXd(table.rows(), m))};
    std::optional<MixtureMap<float>> placing;
    std::optional<MixtureMap<float>> drawing;
    MatrixXd runs = zeros(count, table.steps() * m);
    VectorXd unused = constants(count, 0);
    const RowSteps& steps = posterior_.likelihood().steps_of(0);
    StepsByCell stepping(steps, [&](Index cell) { return at(parameters_, cell); });
    std::vector<std::vector<std::vector<RowSteps::Place>>> moving;
    for (Index k = 0; k < m; ++k) moving.push_back(steps.places(k, observed.inputs));
    const auto step = [&](auto move, Index row, MatrixXd& z) {
      for (Index k = 0; k < m && !steps.empty(); ++k) {
        const VectorXf own = z.col(k).cast<float>();
        z.col(k) = (stepping(at(posterior_.row_cells(), row)).*move)(Tile<float>::load(own.data()),
                                                                     at(at(moving, k), row))
                       .array()
                       .template cast<double>();
      }
    };
    for (const Index row : table.rows_in_order()) {
      if (!placing || (table.series && table.step_of(row) == 0)) {
        placing.emplace(layer);
        drawing.emplace(layer);
      }
      const MatrixXd& parameters = at(parameters_, at(posterior_.row_cells(), row));
      MatrixXd inputs = side_by_side(parameters, picked(observed.inputs, std::vector(count, row)));
      MatrixXd places = observed.y.row(row).replicate(count, 1);
      placing->forward(inputs, places, unused, uniforms(m));
      step(&StepsAt::moved, row, places);

      for (Index j = 0; j < count; ++j) {
        coding_.write_inputs(row, runs, j,
                             columns_of(inputs, parameters.cols(), coding_.input_count()), j);
      }
      MatrixXd values = normal_matrix(count, m, rng_);
      step(&StepsAt::moved_back, row, values);
      drawing->inverse(inputs, values, unused);
      values = coding_.restored(std::move(values), std::vector(count, row));
      for (Index k = 0; k < m; ++k) {
        if (observed.y(row, k) == gap_mark)
          places.col(k) = values.col(k) = constants(count, not_a_number);
      }
      runs.middleCols(table.step_of(row) * m, m) = values;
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

  const StudyPosterior& posterior_;
  CodedDesign coding_;

  Rng rng_;
  std::vector<MatrixXd> parameters_;  // for each cell
};

/// The places at one tile of the draws, and replicates at enough of them for a smooth band.
inline StudyResiduals residuals_of(const StudyPosterior& posterior, const Design& design,
                                   const MatrixXd& draws, Rng& rng) {
  constexpr Index most_tiles = 7;
  constexpr Index enough_trials = 8000;  // in all, for each lane
  const Index tiles =
      design.series ? most_tiles : std::min(ceil_div(enough_trials, design.rows()), most_tiles);
  std::vector<StudyResiduals> parts(static_cast<std::size_t>(tiles));
  const std::uint64_t seed = rng();
  parallel_for(tiles, thread_count(), [&](Index tile) {
    const MatrixXd own =
        picked(draws, indices_where(draws.rows(), [&](Index i) { return i % tiles == tile; }));
    at(parts, tile) =
        ResidualFinder(posterior, design, own, Rng(seed, static_cast<std::uint64_t>(tile))).run();
  });
  StudyResiduals all{std::move(parts.front().places), {}};
  for (StudyResiduals& part : parts)
    std::move(part.replicates.begin(), part.replicates.end(), std::back_inserter(all.replicates));
  return all;
}

}  // namespace condflow::detail
