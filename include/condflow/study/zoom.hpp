// What the rounds of a study ask of a posterior, with groups or without.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "condflow/coordinates/chart.hpp"
#include "condflow/fit/mixture/fit_likelihood.hpp"
#include "condflow/model/row_product.hpp"
#include "condflow/verdict.hpp"

namespace condflow::detail {

/// Where the simulator's parameters are among the draws' columns.
struct DrawLayout {
  std::vector<std::string> names;
  std::vector<Index> level_of;                 ///< For each name, or −1.
  std::vector<std::vector<Index>> parameters;  ///< The simulator's columns, for each group.
  Chart chart;                                 ///< Of the simulator's parameters.

  /// What the likelihood is given of each draw, for the rows of one group.
  [[nodiscard]] MatrixXd inputs(const MatrixXd& draws, Index group) const {
    return chart.as_inputs(picked_columns(draws, at(parameters, group)));
  }
};

/// A likelihood, with the table that it is asked about and what it learnt from.
struct StudyLikelihood {
  RowLikelihood members;
  ObservedRows observed;
  MatrixXd examples;  ///< The parameters' inputs in some of its simulations.
  VectorXd typical;   ///< Their medians.
};

struct StudyDraws {
  MatrixXd points;
  Index chains = 1;
  double effective_size = 0;  ///< The least of a parameter.
  VectorXd r_hats{};
  VectorXd effective_sizes{};
  Index divergences = 0;
  double fenced_share = 0;  ///< Of the draws that lie beyond the simulations.
  std::vector<Warning> warnings{};
};

/// What a rough likelihood did to the proposals.
struct ZoomStep {
  double change = infinity;  ///< Below 1, the likelihood's noise explains it.
  MatrixXd draws{};          ///< Of what they follow, which is wider than the posterior.
};

/// Follows the posterior from the prior down, and proposes simulations around it.
class Zoom {
 public:
  virtual ~Zoom() = default;

  [[nodiscard]] virtual const DrawLayout& layout() const = 0;
  [[nodiscard]] virtual MatrixXd prior_draws(Index count, std::uint64_t seed) const = 0;

  /// The simulator's parameters for runs in the listed groups.
  [[nodiscard]] virtual MatrixXd propose(const std::vector<Index>& groups, Rng& rng) const = 0;

  /// The rows of x that `propose` might have given.
  [[nodiscard]] virtual std::vector<Index> within(const MatrixXd& x, Rng& rng) const = 0;

  /// Moves the proposals to a likelihood that was learnt from these rows, at the parameters x.
  virtual ZoomStep follow(const StudyLikelihood& likelihood, const MatrixXd& x,
                          const MixtureRows& rows, Rng& rng) = 0;

  /// Of the last round, for the posterior itself. The rest keeps the slopes and the fence known.
  static constexpr double core_share = 0.6;

  /// Before the last round: moves a share of the proposals onto the posterior itself. An error in a
  /// row's law there is multiplied by the rows, and one in its slopes is not.
  virtual void concentrate(const StudyLikelihood& likelihood, Rng& rng) = 0;

  /// `watch` is called now and then on the calling thread, and may throw.
  [[nodiscard]] virtual StudyDraws draw(const StudyLikelihood& likelihood, Index count, Rng& rng,
                                        const std::function<void()>& watch) const = 0;
};

}  // namespace condflow::detail
