// Draws a table's hidden values and forecasts, one path for each draw of the parameters.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "condflow/detail/assessment.hpp"
#include "condflow/likelihood/hidden_law.hpp"
#include "condflow/posterior/study_prior.hpp"
#include "condflow/sampler/convergence.hpp"
#include "condflow/study/hidden_cells.hpp"

namespace condflow::detail {

/// Those of a table's hidden cells that the law has learnt to draw.
inline std::vector<HiddenCell> drawable_cells(const HiddenLaw& law, const Design& whole) {
  std::vector<HiddenCell> found = hidden_cells(whole);
  for (const HiddenCell cell : found) {
    require(std::count(law.drawn.begin(), law.drawn.end(), cell.column) > 0, "row ", cell.row + 1,
            " has no value for the hidden column '", at(whole.data.names, cell.column),
            "', but the model was learnt for a table that had them all: use infer on this one");
  }
  return found;
}

/// A column for each cell. The members take turns, a tile of draws at a time.
inline MatrixXd hidden_draws(const HiddenLaw& law, const Design& whole,
                             const std::vector<HiddenCell>& wanted, const StudyPrior& prior,
                             const MatrixXd& draws, Rng& rng) {
  const HiddenCoding coding(law, whole);
  std::map<Index, std::vector<Index>> by_block;
  for (Index j = 0; j < std::ssize(wanted); ++j)
    by_block[whole.block_of(at(wanted, j).row)].push_back(j);
  MatrixXd values(draws.rows(), std::ssize(wanted));
  const std::uint64_t seed = rng();
  parallel_for(ceil_div(draws.rows(), lanes<float>), thread_count(), [&](Index tile) {
    Rng own(seed, static_cast<std::uint64_t>(tile));
    const Index first = tile * lanes<float>;
    const MatrixXd some = draws.middleRows(first, std::min(lanes<float>, draws.rows() - first));
    HiddenDrawer drawer(law, coding, tile % std::ssize(law.members));
    for (const auto& [block, places] : by_block) {
      const MatrixXd paths =
          drawer.completed(coding.observed(block), prior.inputs(some, whole.cell_of(block)), own);
      for (const Index j : places) {
        const auto [row, column] = at(wanted, j);
        values.col(j).segment(first, some.rows()) =
            paths.col(whole.step_of(row) * whole.data.size() + column);
      }
    }
  });
  return values;
}

/// Adds what the audit measured, and how far the members differ on the real table, to the error
/// that the values inherit from the parameters.
inline void add_hidden_error(const HiddenLaw& law, const MatrixXd& values,
                             const std::vector<std::string>& names, Assessment& assessment) {
  constexpr Index enough_draws = 4096;
  const Index count = std::min(values.rows(), enough_draws) / (2 * lanes<float>)*2 * lanes<float>;
  const NormalScores scores(count);
  VectorXd sides(count);
  for (Index i = 0; i < count; ++i) sides(i) = i / lanes<float> % 2 == 0 ? 1 : -1;
  VectorXd gaps(values.cols());
  parallel_for(values.cols(), thread_count(), [&](Index j) {
    const auto own = values.col(j).head(count).array();
    gaps(j) = square(scores(own.isNaN().select(infinity, own)).col(0).dot(sides) / real(count));
  });
  Index worst = 0;
  const double apart =
      std::max(gaps.maxCoeff(&worst) - (1 + std::log(real(values.cols()))) / real(count), 0.0);
  const double own = law.audit.noise + law.audit.bias + apart;
  if (own > square(*assessment.error)) {
    assessment.worst = apart > law.audit.bias ? std::vector{at(names, worst)} : law.audit.worst;
    assessment.mostly_noise = apart + law.audit.noise > law.audit.bias;
  }
  assessment.error = std::sqrt(square(*assessment.error) + own);
  for (const Warning& warning : law.audit.warnings) assessment.add(warning);
}

}  // namespace condflow::detail
