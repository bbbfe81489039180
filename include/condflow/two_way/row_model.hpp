// The likelihood of one row, in a two-way model. It is sharp enough to be multiplied over many
// trials, takes conditions, and gives words, counts and blanks their probabilities.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "condflow/coordinates/chart.hpp"
#include "condflow/likelihood/likelihood.hpp"
#include "condflow/model_info.hpp"

namespace condflow::detail {

/// Rows of a model's data columns.
inline Design trials_design(const ModelInfo& info, const MatrixXd& trials) {
  NamedColumns all{trials, info.data_names, info.data_labels};
  all.words.resize(all.names.size());
  const std::vector<Index> measured = indices_where(all.size(), [&](Index k) {
    return std::count(info.conditions.begin(), info.conditions.end(), k) == 0;
  });
  Design design{all.subset(measured), all.subset(info.conditions)};
  design.row_cells.resize(static_cast<std::size_t>(trials.rows()));
  return design;
}

/// The squared error that one trial adds to a mean, in a two-way model. Its rows are spread over
/// the prior, so few of them lie near a posterior, and it has no simulator to measure the error
/// with.
inline double table_noise(Index rows, Index parameters) {
  constexpr double for_each_parameter = 4;
  return for_each_parameter * real(parameters) / real(rows);
}

/// What a two-way model's file holds of the likelihood. Its examples give the rest.
struct RowModel {
  RowLikelihood members;  ///< None turns it off.
  VectorXd typical;

  /// A blank is an outcome if the simulations had blanks there, and else a gap.
  [[nodiscard]] std::shared_ptr<const Likelihood> completed(const ModelInfo& info,
                                                            const Chart& chart) && {
    if (members.empty()) return nullptr;
    BlockCoding coding = coding_for(trials_design(info, info.example_y));
    for (const MixtureColumn& column : members.front().columns)
      at(coding.data, column.column).blank_is_outcome = column.kind_of(not_a_number) >= 0;
    const Audit assumed{.noise = table_noise(info.rows, chart.size()),
                        .values = real(std::ssize(coding.data))};
    Rng rng(0);
    return std::make_shared<const Likelihood>(
        Likelihood{std::move(coding), std::move(members), std::move(typical),
                   Region(chart.bounds(), chart.spread(info.example_x, rng)), info.rows, assumed});
  }
};

}  // namespace condflow::detail
